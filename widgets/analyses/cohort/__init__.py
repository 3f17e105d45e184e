"""The parts of the cohort workbench."""
