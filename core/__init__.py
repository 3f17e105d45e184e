"""Traces, studies, protocols and the mathematics on them. No Qt, database or files."""
