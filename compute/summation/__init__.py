"""Definite multi-sums and integrals."""
