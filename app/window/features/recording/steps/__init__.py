"""The steps that most tests have."""
