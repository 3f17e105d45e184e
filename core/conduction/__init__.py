"""What conduction tests show when they are read together, or as a series."""
