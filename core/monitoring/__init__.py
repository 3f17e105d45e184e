"""Responses followed over hours from a baseline: trends, warnings and the log."""
