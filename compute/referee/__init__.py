"""Compare results with their definitions, by code that shares nothing with the solvers."""
