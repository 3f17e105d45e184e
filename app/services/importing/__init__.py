"""Importing files: the one use case behind the command, the import dialog and a step that is taken from a file."""
