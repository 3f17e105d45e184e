"""Groups, discriminants and their validation."""
