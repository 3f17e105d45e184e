"""What is read from the markers."""
