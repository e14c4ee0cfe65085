"""Quantities by name: their revisions, how they are filed, and the indexes that queries read."""
