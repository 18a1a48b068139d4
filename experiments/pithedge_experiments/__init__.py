"""Studies: configs, the command line, run folders and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pithedge_experiments.config.registry import register
    from pithedge_experiments.run.pipeline import run_evaluation, run_study
    from pithedge_experiments.running import run_config
    from pithedge_experiments.study import Study, load_study

__all__ = ["Study", "load_study", "register", "run_config", "run_evaluation", "run_study"]

_HOMES = {
    "register": "config.registry",
    "run_config": "running",
    "run_evaluation": "run.pipeline",
    "run_study": "run.pipeline",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `pithedge --help` does not wait for numba and xarray.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'study')}"), name)
