"""Write results as FORM, Mathematica, LaTeX and SymPy text."""
