"""Print the lowest version that pyproject.toml allows of each requirement, as constraints.

They are exact. A resolver's own "lowest" would pass over a bound that cannot be installed.
"""

import tomllib
from collections.abc import Iterator
from pathlib import Path

from packaging.requirements import Requirement


def constraints(pyproject: Path) -> Iterator[str]:
    settings = tomllib.loads(pyproject.read_text(encoding="utf-8"))
    project = settings["project"]
    extras = project["optional-dependencies"].values()
    for group in (settings["build-system"]["requires"], project["dependencies"], *extras):
        for requirement in map(Requirement, group):
            if requirement.name == project["name"]:
                continue
            bounds = [s.version for s in requirement.specifier if s.operator in (">=", "==", "~=")]
            if len(bounds) != 1:
                raise SystemExit(f"{requirement} needs one lower bound.")
            yield f"{requirement.name}=={bounds[0]}"


if __name__ == "__main__":
    print(*constraints(Path(__file__).parents[1] / "pyproject.toml"), sep="\n")
