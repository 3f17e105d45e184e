"""Bursts of muscle activity in single sweeps."""
