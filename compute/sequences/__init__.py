"""Sequences of rationals in N, however they are defined, and series made of them."""
