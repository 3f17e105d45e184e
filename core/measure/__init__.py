"""Markers, response detection and the values derived from them."""
