"""The views of a hearing threshold search."""
