"""The CMAP scan: response amplitude against a finely stepped stimulus, and the pool of units behind it."""
