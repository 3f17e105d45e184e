"""Finding and showing patients."""
