"""The views of needle EMG."""
