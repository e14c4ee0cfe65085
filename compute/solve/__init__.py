"""Closed forms from moments and from recurrences."""
