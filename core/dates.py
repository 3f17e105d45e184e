"""Dates in words."""

from datetime import date

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def date_text(day: date) -> str:
    """With the month in letters, which nobody can read the wrong way round."""
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}"
