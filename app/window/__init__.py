"""The window: its state, its parts and its commands."""
