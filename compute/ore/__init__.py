"""Linear recurrence operators with coefficients in Q(N)."""
