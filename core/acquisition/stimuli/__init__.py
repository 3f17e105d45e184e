"""Stimuli that the computer gives by itself: sounds and a reversing checkerboard."""
