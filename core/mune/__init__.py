"""Motor unit number estimation."""
