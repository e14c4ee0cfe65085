"""Which steps answer which question about a quantity."""
