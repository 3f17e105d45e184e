"""The views of a monitored patient."""
