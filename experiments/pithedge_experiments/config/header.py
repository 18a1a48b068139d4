"""What the config of every kind of study begins with."""

from collections.abc import Iterable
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
