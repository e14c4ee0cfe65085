"""The algebra of indefinite nested sums over hypergeometric products, in which results are written."""
