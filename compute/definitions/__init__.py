"""The ways to define a quantity, read from files and split into parts."""
