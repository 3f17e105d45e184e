"""A continuous recording on the screen, and what to take from it."""
