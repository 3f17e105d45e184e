"""Spectra and published classifiers of the BAEP (Kamath 1987)."""

METHODS = ("baep-spectra", "power-spectrum")
