"""Automatic incremental counting (Jasechko 1987)."""
