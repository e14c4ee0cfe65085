"""Print each dependency of the package and of its users' extras at its stated lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
extras = [project["optional-dependencies"][name] for name in ("plot", "postgres", "cluster")]
for group in (project["dependencies"], *extras):
    for requirement in group:
        print("{}=={}".format(*re.match(r"([\w-]+).*?>=([\d.]+)", requirement).groups()))
