"""One algebra of indefinite nested sums over hypergeometric products."""
