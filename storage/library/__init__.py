"""Protocols, limits and models as files."""
