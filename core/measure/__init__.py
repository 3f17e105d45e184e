"""Markers, response detection and the values derived from them."""

# What an operator may enter, from lowest to highest.
DISTANCES_MM = (1.0, 2500.0)
TEMPERATURES_C = (10.0, 45.0)  # Refuses a reading in Fahrenheit.
EARPHONE_DELAYS_MS = (0.0, 5.0)  # Insert earphones take 0.9 ms.
