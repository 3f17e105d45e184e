"""The scope and the controls beside it."""
