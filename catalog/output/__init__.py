"""Exports, plots and the static site."""
