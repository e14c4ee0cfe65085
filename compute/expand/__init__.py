"""Evaluate expression trees to series in ep over the nested sums."""
