"""The steps of the incremental count and of the CMAP scan."""
