"""Makes `python -m mellincat.cli` run the command."""

from .launch import launch

launch()
