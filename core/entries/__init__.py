"""What people enter in a study beside its traces and markers."""
