"""Lab Streaming Layer, sound, the screen, installed drivers and the desktop."""
