"""Views of hydrogen washouts."""
