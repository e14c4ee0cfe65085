"""Decimal values: at complex N, of constants, and of sums of moments."""
