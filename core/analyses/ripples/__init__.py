"""The high-frequency ripples of the median SEP (Roberts 1984)."""

METHODS = ("sep-ripples",)
