"""Adapters for devices, and the controls with which a wizard's user chooses a signal source."""
