"""What tells one state of the code from another, released or not."""

import hashlib
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from pithedge_experiments.config.registry import fingerprint

_LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "xarray",
    "gstools",
    "scikit-gstat",
    "pyomo",
    "highspy",
    "mpi-sppy",
)

_REPORTING = tuple(f"pithedge_experiments/{part}/" for part in ("report", "charts", "bench"))
_PLANNING = tuple(f"pithedge/{p}/" for p in ("models", "solvers", "risk", "problem", "rules"))
# So that someone who edits a model does not simulate again, nor solve again for a chart.
_NO_PART_IN = {"orebody": _REPORTING + _PLANNING, "plan": _REPORTING, "run": ()}


def code_version(stage: str) -> list[str]:
    """Hashes of the source that the stage may depend on, and the libraries' versions."""
    sources = (sha for name, sha in _SOURCES.items() if not name.startswith(_NO_PART_IN[stage]))
    plugins = fingerprint() if stage != "orebody" else []
    return [*sources, *library_versions().values(), *plugins]


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in ("pithedge", *_LIBRARIES)}


def _sources() -> dict[str, str]:
    found = {}
    for package in ("pithedge", "pithedge_geostat", "pithedge_experiments"):
        home = Path(str(import_module(package).__file__)).parent
        for file in sorted(home.rglob("[!.]*.py")):
            name = file.relative_to(home.parent).as_posix()
            found[name] = hashlib.sha256(file.read_bytes()).hexdigest()
    return found


_SOURCES = _sources()  # read on import, as a file may be edited while its old code runs on
