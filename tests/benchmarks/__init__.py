"""Real problems with known answers. Each checks its result, and reports its time."""
