"""Large-N expansions of nested sums, and the constants in them."""
