"""Alembic revisions of the catalogue's format."""
