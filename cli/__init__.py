"""The `mellincat` command."""
