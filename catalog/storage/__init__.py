"""The database, the store of big numbers, and values as immutable artifacts in them."""
