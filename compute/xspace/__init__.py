"""Harmonic polylogarithms in x, and the Mellin transform int_0^1 dx x^(N-1) f(x)."""
