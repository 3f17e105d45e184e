"""The views of single methods."""
