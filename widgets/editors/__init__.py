"""Editing protocols, limits and details."""
