"""What the config of every kind of study begins with."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from pithedge_experiments.config.document import Fault
from pithedge_experiments.config.section import Section


class Header(Section):
    """The keys that all kinds share, and the hooks by which a config is loaded."""

    kind: str
    """The sort of study."""
    name: Annotated[str, Field(coerce_numbers_to_str=True)]
    """The title of the report. Default: the name of the config file."""
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    """Fixes everything that is random."""

    @classmethod
    def with_defaults(cls, data: dict[str, Any]) -> dict[str, Any]:
        """The data as written, with those defaults that depend on other sections."""
        return data

    @classmethod
    def reference_faults(cls, data: dict[str, Any]) -> Iterable[Fault]:
        """Faults between sections. `data` is as written, so any value may have any type."""
        return ()

    def input_files(self) -> list[Path]:
        """The files whose hashes go in the summary, and that a run must not replace."""
        return [path for path in dict.fromkeys(_paths(self.model_dump())) if path.is_file()]


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths(item)
