"""Evaluate a formula to a series in ep over the nested sums."""
