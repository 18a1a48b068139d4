"""The `deposit` section: which files describe the ground, and how to read them."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from pithedge.io.units import UNITS
from pithedge_experiments.config.names import Name
from pithedge_experiments.config.section import InputFile, Section

ColumnKey = Literal[
    "hole", "x", "y", "z", "depth", "azimuth", "dip", "from", "to", "tonnes", "density", "rock",
    "dx", "dy", "dz", "volume", "i", "j", "k", "realisation", "ore_probability", "hole_length",
    "class",
]  # fmt: skip
TableKey = Literal[
    "collar", "survey", "assay", "lithology", "density", "samples", "blocks", "topography",
]  # fmt: skip
DENSITIES = (0.2, 25.0)  # t/m³; no rock lies outside, and every other unit of density does
Code = Annotated[str, Field(coerce_numbers_to_str=True)]  # holes and rocks are often numbered
_SOURCES = ("drillholes", "samples", "blocks", "synthetic", "drilled")
_ONLY_WITH = {
    "grid": ("drillholes", "samples", "blocks", "drilled"),
    "margin": ("drillholes", "samples", "synthetic"),
    "header": ("samples", "blocks", "drilled"),
    "ignore_rocks": ("drillholes", "samples"),
    "bearing": ("blocks",),
    "keep": ("blocks",),
}
_TAKEN_NAMES = {*("x", "y", "z", "hole", "from", "to", "rock", "weight", "domain", "length")}
_TAKEN_NAMES |= {"block", "realisation", "tonnes", "density", "ore_probability", "far", "cutoff"}
_TAKEN_NAMES |= {"indicator", "contact", "estimate", "variance", "score", "inside"}
_TAKEN_ENDINGS = ("_sim", "_truth", "_variance", "_above", "_scores")


class GradeConfig(Section):
    """One grade, and where to find it."""

    column: str | None = None
    """Its column. Default: the grade's own name, or the mean of its planning `realisations`."""
    unit: Literal["%", "g/t", "ppm"]
    """The unit of the numbers in the file."""
    realisations: str | None = None
    """With `blocks`: a pattern such as `cu_*` for the columns that hold its realisations, or the
    one column in which they are stacked."""


class DrillholesConfig(Section):
    """A drillhole database, as one file for each table."""

    collar: InputFile
    """Hole, x, y, z, and optionally the hole's length and direction."""
    survey: InputFile | None = None
    """Hole, depth, azimuth, dip. Default: the assays' or the collars' azimuth and dip, else
    vertical."""
    assay: InputFile
    """Hole, from, to and the grades."""
    lithology: InputFile | None = None
    """Hole, from, to and rock type, where the assay file has no rock type."""
    unassayed: NonNegativeFloat | None = None
    """The grade of core that was never assayed, down to each hole's end. Default: left out."""
    density: InputFile | None = None
    """Hole, from, to and density, for `deposit.density: samples`. Default: the assay file."""
    dip_from: Literal["horizontal", "vertical"] | None = None
    """What a dip of 0 is; `vertical` means straight down. Default: horizontal, unless the file
    says otherwise or leaves it in doubt."""
    underground: list[Code] | None = None
    """The holes whose collars are not on the ground surface. Default: as the collars show."""
    downward_dip: Literal["positive", "negative"] | None = None
    """The sign of the dip of a hole that goes down. Default: the sign that all holes share."""
    faulty_holes: Literal["refuse", "drop"] = "refuse"
    """What to do with holes whose faults the audit cannot repair."""


class GridConfig(Section):
    """The box that is cut into blocks."""

    origin: tuple[float, float, float]
    """Its lowest corner; of a rotated model, the lowest along its own axes."""
    shape: tuple[PositiveInt, PositiveInt, PositiveInt] | None = None
    """The number of blocks along x, y and z. A block model with coordinates needs none."""


class SyntheticConfig(Section):
    """A generated porphyry-like deposit under flat ground."""

    shape: tuple[Annotated[int, Field(ge=4)], Annotated[int, Field(ge=4)], PositiveInt] = (
        28,
        28,
        10,
    )
    """The number of blocks along x, y and z."""
    holes: Annotated[int, Field(ge=4)] = 49
    """The number of vertical holes drilled into it."""
    core_grade: PositiveFloat = 0.9
    """The mean of the first grade at the centre. Each further grade has half the one before."""
    variability: Annotated[float, Field(gt=0, le=2)] = 0.7
    """The standard deviation of the logarithm of a grade about its trend."""
    seed: NonNegativeInt | None = None
    """Fixes the deposit while the study's seed varies. Default: the study's seed."""


class DrilledConfig(Section):
    """A block model that stands for the truth, and is seen only through vertical holes."""

    blocks: InputFile
    """Read as `deposit.blocks` is, but it may not be rotated."""
    spacing: PositiveFloat
    """Between holes, along x and y. It is rounded to whole blocks."""


class DepositConfig(Section):
    """The ground, from one of `drillholes`, `samples`, `blocks`, `synthetic` and `drilled`."""

    length_unit: Literal["m", "ft"] = "m"
    """The unit of every coordinate, depth, size and range."""
    block_size: tuple[PositiveFloat, PositiveFloat, PositiveFloat]
    """A block's sides along x, y and z. Sub-blocks are merged into blocks of this size."""
    density: PositiveFloat | dict[str, PositiveFloat] | Literal["samples"] | None = None
    """In t/m³: one number, one for each domain, or `samples` to krige it from its own samples.
    Blocks may bring tonnes or density instead."""
    grades: Annotated[dict[Name, GradeConfig], Field(min_length=1)]
    """The grades, the most important first."""
    drillholes: DrillholesConfig | None = None
    """Collars, surveys and assays."""
    samples: InputFile | None = None
    """Points with x, y and, unless the grid has one bench, z."""
    blocks: InputFile | None = None
    """A ready block model, which may be sub-blocked or rotated. Absent blocks are air."""
    synthetic: SyntheticConfig | None = None
    """A generated deposit, drilled and then treated like any other. Its truth is kept."""
    drilled: DrilledConfig | None = None
    """A given block model, drilled in the same way. Its truth is kept."""
    grid: GridConfig | None = None
    """The extent of the block model. Default: fitted to the data, or as its file shows."""
    margin: NonNegativeFloat | None = None
    """Ground to add on each side of the grid, for the pit's walls. Default: none if the grid has a
    given shape, and else enough for walls of 40° from the richer samples."""
    bearing: Annotated[float, Field(ge=-360, le=360)] | None = None
    """Of a ready model's y axis, in degrees clockwise from north. Default: as its file shows."""
    topography: InputFile | None = None
    """Points x, y, z on the ground surface. Default: the collars, if there are any."""
    topography_offset: float | None = None
    """Added to the topography's heights, if they are on another datum. Give 0 if the collars
    really are far above or below it."""
    ignore_rocks: list[Code] = Field(default_factory=list)
    """Logged codes that are no rock type, such as core loss. Samples in them are left out."""
    units: dict[str, str] = Field(default_factory=dict)
    """The unit of a column, by its name in the file, as in `{FROM: ft, SG: lb/ft3}`. Its numbers
    are converted. Default: as the file states, where that is certain."""
    columns: dict[ColumnKey, str] = Field(default_factory=dict)
    """The names of columns that are not recognised by themselves."""
    keep: list[Name] = Field(default_factory=list)
    """Further columns of `blocks` to carry into blocks.nc under these names. Of a block's
    sub-blocks, the text or whole number with the most tonnes is kept, and other numbers' mean."""
    header: Annotated[list[str], Field(min_length=1)] | None = None
    """The names of all the columns, for a file of blocks or samples that has none."""
    sheets: dict[TableKey, str] = Field(default_factory=dict)
    """The sheet of a workbook for each table. Default: the one that has the table's columns."""
    encoding: str | None = None
    """Of files that are not Unicode, such as `cp1251`. Default: Windows-1252, with a notice."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark; the other may then divide thousands. Default: as each file shows."""
    missing: list[float | str] | None = None
    """Codes for a missing grade, density or tonnage, besides the usual ones such as -99."""
    negative_grades: Literal["missing", "below_detection"] | None = None
    """What a negative grade is, if not a code. Default: above -1 it is 0, and else missing."""

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, encoding: str | None) -> str | None:
        try:
            b"x".decode(encoding or "utf-8", errors="ignore")
        except (LookupError, ValueError):
            raise ValueError("not a known encoding; write it as cp1251 or shift_jis") from None
        return encoding

    @field_validator("units")
    @classmethod
    def _are_units(cls, units: dict[str, str]) -> dict[str, str]:
        for column, unit in units.items():
            if unit not in UNITS:
                raise ValueError(f"{column} has the unit {unit!r}; give one of {', '.join(UNITS)}")
        return units

    @field_validator("density")
    @classmethod
    def _is_of_rock(cls, density: float | dict[str, float] | str | None) -> object:
        for value in density.values() if isinstance(density, dict) else [density]:
            if isinstance(value, float) and not DENSITIES[0] <= value <= DENSITIES[1]:
                raise ValueError(
                    f"no rock has a density of {value:g}; give it in t/m³, whatever the length_unit"
                )
        return density

    @field_validator("keep")
    @classmethod
    def _can_be_stored(cls, names: list[str]) -> list[str]:
        for name in names:
            if "/" in name or name in ("block", "realisation") or name.endswith(_TAKEN_ENDINGS):
                raise ValueError(f"blocks.nc cannot hold {name!r}; rename the column")
        return names

    @field_validator("grades")
    @classmethod
    def _names_are_free(cls, grades: dict[str, GradeConfig]) -> dict[str, GradeConfig]:
        for name in grades:
            if name in _TAKEN_NAMES or name.endswith(_TAKEN_ENDINGS) or "/" in name:
                raise ValueError(
                    f"a grade cannot be called {name!r}; rename it, and give its `column`"
                )
        return grades

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        given = [source for source in _SOURCES if getattr(self, source) is not None]
        if len(given) != 1:
            found = " and ".join(given) or "none"
            raise ValueError(f"give exactly one of {', '.join(_SOURCES)}; found {found}")
        faults = []
        if self.density is None and given[0] in ("drillholes", "samples"):
            faults.append(f"{given[0]} need a density, in t/m³")
        if self.blocks is None and any(grade.realisations for grade in self.grades.values()):
            faults.append("a grade can name its realisations only with blocks")
        if given[0] in ("blocks", "synthetic", "drilled") and isinstance(self.density, dict | str):
            faults.append(f"with {given[0]}, density is one number")
        if given[0] in ("drillholes", "samples") and self.grid and not self.grid.shape:
            faults.append(f"with {given[0]}, grid needs a shape")
        if self.drillholes and self.drillholes.density and self.density != "samples":
            faults.append("drillholes.density is used only with density: samples")
        if self.length_unit == "ft" and isinstance(self.density, float) and self.density > 8:
            faults.append("density is in t/m³; for a tonnage factor, give 32.04 divided by it")
        if self.topography_offset is not None and not self.topography:
            faults.append("topography_offset needs a topography")
        for key, sources in _ONLY_WITH.items():
            if getattr(self, key) and given[0] not in sources:
                faults.append(f"{key} has no effect with {given[0]}; remove it")
        if faults:
            raise ValueError("; ".join(faults))
        return self

    def input_files(self) -> list[Path]:
        """Every file that the deposit is read from."""
        files = [self.samples, self.blocks, self.topography]
        if self.drilled:
            files.append(self.drilled.blocks)
        if holes := self.drillholes:
            files = [
                holes.collar,
                holes.survey,
                holes.assay,
                holes.lithology,
                holes.density,
                *files,
            ]
        return [file for file in files if file is not None]
