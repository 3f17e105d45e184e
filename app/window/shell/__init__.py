"""What every feature builds on: the window's state, its lock and its background work."""
