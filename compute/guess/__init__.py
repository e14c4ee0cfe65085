"""Guess the recurrence of least order from moments."""
