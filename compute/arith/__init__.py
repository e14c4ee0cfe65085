"""Exact and modular arithmetic: polynomials, rational functions, residues, lifting."""
