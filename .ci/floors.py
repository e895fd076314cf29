"""Print the lowest version of each dependency that pyproject.toml admits, as pip's requirements."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    floor = re.fullmatch(r"([\w.\[\]-]+)\s*>=\s*([\w.]+)[^;]*(;.*)?", requirement)
    if not floor:
        sys.exit(f"pyproject.toml: {requirement} has no floor; write NAME>=VERSION")
    print(f"{floor[1]}=={floor[2]}{floor[3] or ''}")
