"""Facts about the body, and the names of its places."""
