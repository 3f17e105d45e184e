"""Whether a signal can be trusted."""
