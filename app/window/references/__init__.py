"""The dialogs in which a laboratory keeps its reference values."""
