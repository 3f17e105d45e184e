"""Derived traces."""
