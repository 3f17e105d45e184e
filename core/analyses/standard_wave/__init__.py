"""A laboratory's normal responses as one template, and the analyses that take their limits from it."""

METHODS = ("dispersion", "sep-warping", "warping")
