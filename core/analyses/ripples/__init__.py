"""The high-frequency ripples of the median SEP (Roberts 1984)."""

METHODS = ("dispersion", "sep-ripples", "sep-warping")
