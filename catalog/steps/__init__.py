"""The memoised steps by subject, each with the codecs of what it returns.

A step imports its algorithm when it runs, so that look-ups start quickly.
"""

from importlib import import_module
from pkgutil import iter_modules

# Any stored artifact or run may be met, so all steps and codecs are registered together.
for module in iter_modules(__path__):
    import_module(f".{module.name}", __name__)
