"""The one mechanism that finds a step's stored output, or computes and stores it."""
