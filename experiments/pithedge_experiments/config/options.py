"""Sections that name classes, and give their fields as keys."""

from dataclasses import fields, is_dataclass
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from pithedge import CVaR
from pithedge.extensions import blamed
from pithedge_experiments.config.limits import Fraction
from pithedge_experiments.config.section import Section


def option_names(kind: type) -> list[str]:
    return [field.name for field in fields(kind) if field.init] if is_dataclass(kind) else []


def built(kind: type, section: Section) -> Any:
    """An instance, from the keys of the section that are its fields."""
    with blamed(kind, "its constructor"):
        return kind(**{name: getattr(section, name) for name in option_names(kind)})


class Options(Section):
    """The fields of one class."""

    described_class: ClassVar[type]

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        built(self.described_class, self)
        return self


class Named(Section):
    """Each key is the name of a class."""

    def instances(self) -> list[Any]:
        return [built(own.described_class, own) for _, own in self if own is not None]


class RulesConfig(Named):
    """Rules of your own, each by its registered name, with its fields as keys."""


class CVaRConfig(Options):
    """A mix of the mean NPV and the mean of the worst scenarios."""

    described_class = CVaR

    weight: Fraction = 1.0
    """The share of the objective that is CVaR."""
    tail: Annotated[Fraction, Field(gt=0)] = 0.1
    """The share of the scenarios that count as the worst."""


class RiskConfig(Named):
    """One risk measure, which may be one of your own by its registered name."""

    cvar: CVaRConfig | None = None

    @model_validator(mode="after")
    def _is_one(self) -> Self:
        if len(self.instances()) != 1:
            raise ValueError("name one measure with its keys, as in {cvar: {}}")
        return self
