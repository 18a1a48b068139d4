"""The operating rules and the areas of the `mine` section."""

from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from pithedge_experiments.config.limits import ByPeriod, Fraction
from pithedge_experiments.config.section import InputFile, Section


def _rising(ends: list[float]) -> list[float]:
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError("is a range; write [lowest, highest]")
    return ends


def _listed(one_or_more: Any) -> Any:
    return [one_or_more] if isinstance(one_or_more, dict) else one_or_more


Label = Annotated[str, Field(coerce_numbers_to_str=True)]
Range = Annotated[list[float], AfterValidator(_rising)]
Corner = Annotated[list[float], Field(min_length=2, max_length=2)]


class ExposedOreConfig(Section):
    """A block is exposed if it is unmined, all over it is mined, and it is milled next period."""

    grade: str
    """The grade whose metal counts."""
    metal: ByPeriod
    """Tonnes at the end of each period but the last: one number, or one for each of those."""
    cutoff: NonNegativeFloat = 0.0
    """Poorer blocks do not count."""
    equivalent: bool | dict[str, NonNegativeFloat] = False
    """Adds other grades, each times a factor. `true` takes those from prices and recoveries."""
    destination: str | None = None
    """The plant that the ore is for. Default: the first."""


class WidthConfig(Section):
    """Lengths are in the deposit's unit, and are rounded up to whole blocks."""

    working: PositiveFloat | None = None
    """Each block lies in a square of this side that is all mined in its period, or is air."""
    bottom: PositiveFloat | None = None
    """Each block lies in a square of this side that is all mined by the end of its period."""
    slivers: Fraction = 0.02
    """The share of the mined tonnes that may lie in no such square."""

    @model_validator(mode="after")
    def _has_a_width(self) -> Self:
        if self.working is None and self.bottom is None:
            raise ValueError("give working, bottom or both")
        return self


class PhasesConfig(Section):
    """Pushbacks, each dug from the top, a bench at a time. Give one of the first three keys."""

    count: Annotated[int, Field(ge=1, le=50)] | None = None
    """The most phases to design, together with their schedule."""
    column: str | None = None
    """The block model's column of your own phases: numbers from 1, and 0 or blank for none."""
    surfaces: Annotated[list[InputFile], Field(min_length=1)] | None = None
    """Your own phases as the pit's surface, or a solid, at the end of each in turn."""
    layers: list[str] | None = None
    """The layer or element of each surface. They may then all be in one file."""
    width: PositiveFloat | None = None
    """Each block of a designed phase lies in a square of this side that is all in it, or air."""
    slivers: Fraction = 0.02
    """The share of the phases' tonnes that may lie in no such square."""
    benches: PositiveInt | None = None
    """The most benches of one phase that a period digs."""
    active: PositiveInt | None = None
    """The most phases that a period digs."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(source is not None for source in (self.count, self.column, self.surfaces)) != 1:
            raise ValueError("give one of count, column and surfaces")
        if self.layers is not None and len(self.surfaces or ()) not in (1, len(self.layers)):
            raise ValueError("layers needs one file of surfaces, or one for each layer")
        return self


class AreaConfig(Section):
    """The blocks whose centroids meet all of these keys, in the coordinates of the input."""

    x: Range | None = None
    """The lowest and the highest x."""
    y: Range | None = None
    """The lowest and the highest y."""
    z: Range | None = None
    """The lowest and the highest z."""
    polygon: Annotated[list[Corner], Field(min_length=3)] | None = None
    """The [x, y] corners of an outline, in order."""
    outline: InputFile | None = None
    """The same as a table with x and y, or as the closed lines of a DXF or OMF file."""
    above: InputFile | None = None
    """A surface, or a table of x, y and z on one, such as a survey. It ends where they do."""
    solid: InputFile | None = None
    """A closed solid, in DXF, OBJ, STL or OMF."""
    layer: str | None = None
    """The layer or element of that drawing. Default: all of it."""
    blocks: InputFile | None = None
    """A table of blocks, by `block` or by x, y and z, such as a `schedule.csv`."""
    column: str | None = None
    """A column in `deposit.keep`, or `rock`. The block has one of `values` there."""
    values: list[Label] | None = None
    """Default: anything but blank, 0, `false` or `no`."""

    @model_validator(mode="after")
    def _says_where(self) -> Self:
        if self.values is not None and self.column is None:
            raise ValueError("values needs a column; add one")
        if not any(value is not None for key, value in self if key != "layer"):
            raise ValueError("give x, y, z, polygon, outline, above, solid, blocks or column")
        return self


Areas = Annotated[list[AreaConfig], BeforeValidator(_listed)]
