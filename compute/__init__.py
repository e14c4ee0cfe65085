"""Mathematics on values. Nothing here knows of databases, files or terminals."""
