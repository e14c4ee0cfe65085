"""Projects, archives, verification and the collection of garbage."""
