"""Integrals of hyperexponential terms, and Mellin-Barnes integrals."""
