"""Figures from the theses that the waveform analyses come from, a module a thesis."""
