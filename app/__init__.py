"""The entry point, the command line, the window, and the use cases that both call."""
