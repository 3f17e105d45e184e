"""Needle EMG."""

WIZARDS = {"emg": f"{__name__}.screen"}
