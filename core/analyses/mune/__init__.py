"""Motor unit number estimation."""

METHODS = ("cmap-scan", "motor-unit-count")
