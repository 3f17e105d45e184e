"""Editing and building reference sets."""
