"""Taking the stimulus artifact out of a recording."""
