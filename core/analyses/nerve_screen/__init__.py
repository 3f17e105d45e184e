"""Screening the median nerve with published discriminant functions (Ramakrishnan 1989)."""

METHODS = ("field-screen", "nerve-discriminant")
