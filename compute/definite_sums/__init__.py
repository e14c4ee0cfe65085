"""Sums whose terms or ranges depend on N: key sums, telescoping and guessing."""
