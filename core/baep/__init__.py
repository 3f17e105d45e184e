"""Spectra and published classifiers of the BAEP (Kamath 1987)."""
