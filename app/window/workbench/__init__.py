"""The cohort workbench: grouping cases, training on them, and the saved models."""
