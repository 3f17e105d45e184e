"""The views of the import dialog."""
