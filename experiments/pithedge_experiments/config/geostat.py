"""The `geostat` section: how samples become estimates and realisations."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from pithedge_experiments.config.names import Name
from pithedge_experiments.config.section import InputFile, Section

Ranges = tuple[PositiveFloat, PositiveFloat, PositiveFloat]
OneCutoff = Annotated[dict[str, PositiveFloat], Field(min_length=1, max_length=1)]
PointCount = Annotated[int, Field(ge=1, le=10)]


class AxesConfig(Section):
    """The directions of an ellipsoid's axes, in degrees."""

    azimuth: float = 0.0
    """Of the major axis, clockwise from north."""
    dip: Annotated[float, Field(ge=-90, le=90)] = 0.0
    """Of the major axis, positive downward. GSLIB's has the opposite sign."""
    rake: float = 0.0
    """The turn about the major axis. Positive lowers the right side, looking along the axis."""


class StructureConfig(Section):
    """One nested structure of a variogram."""

    shape: Literal["spherical", "exponential", "gaussian"] = "spherical"
    """Its curve."""
    sill: PositiveFloat
    """Its own contribution to the sill."""
    ranges: Ranges
    """Practical ranges along the major, semi-major and minor axes."""


class VariogramConfig(AxesConfig):
    """A variogram model, as written to `geostat/variograms.yaml` by every run."""

    nugget: NonNegativeFloat = 0.0
    """The jump at the origin."""
    structures: Annotated[list[StructureConfig], Field(min_length=1)]
    """The nested structures, which share the axes."""


class SearchConfig(Section):
    """Which samples inform a block."""

    samples: Annotated[int, Field(ge=1, le=500)] = 32
    """The most samples to use."""
    per_hole: PositiveInt = 6
    """The most samples to take from one hole. For no limit, make it equal to `samples`."""
    ranges: Ranges | None = None
    """Radii along the axes. Default: no limit, with nearness judged by the variogram."""
    axes: AxesConfig | None = None
    """The axes of `ranges`. Default: the variogram's."""


class FoldConfig(Section):
    """The middle of a folded or curved body. The variograms' axes then follow it."""

    surface: InputFile | None = None
    """Points x, y, z on it. Default: the middle of the ore in each hole."""
    across: Literal["x", "y", "z"] | None = None
    """The axis that crosses it once everywhere. Default: the one nearest to its normal."""


class ClassesConfig(Section):
    """The widest drill spacing of each resource class."""

    measured: NonNegativeFloat
    """Of measured ground."""
    indicated: NonNegativeFloat
    """Of indicated ground. The rest is inferred."""

    @model_validator(mode="after")
    def _are_in_order(self) -> Self:
        if self.measured > self.indicated:
            raise ValueError("measured ground is the closer drilled; swap the two spacings")
        return self


OUTSIDE = "outside"  # the domain of what is in no solid


class GeostatConfig(Section):
    """Every key has a default that works unattended."""

    model_config = ConfigDict(coerce_numbers_to_str=True)  # rock types are often numbers

    model: Literal["trend", "stationary"] = "trend"
    """`stationary` has no trend, and takes the mean, histogram and variograms as known. Its grid
    has no margin by default, and one `max_distance` serves for all of it."""
    cutoff: OneCutoff | None = None
    """What indicator kriging calls ore, as `{grade: cut-off}`. Default: the first grade's mean."""
    indicator_cutoffs: list[PositiveFloat] = Field(default_factory=list)
    """More cut-offs of the same grade, whose probabilities are kept as `GRADE_above`."""
    composite_length: PositiveFloat | None = None
    """Default: the median length of an assay, but from half a block's height to its whole height.
    For the `stationary` model it is the half."""
    top_cut: dict[str, PositiveFloat] = Field(default_factory=dict)
    """Composites above a grade's top cut are lowered to it."""
    declustering_cell: Ranges | None = None
    """Default: the spacing of the drilling where it is sparse, and one block high."""
    domains: dict[Name, Annotated[list[str], Field(min_length=1)]] = Field(default_factory=dict)
    """Domains that are modelled apart, each with the logged rock types that make it."""
    grade_shell: OneCutoff | Literal["none"] | None = None
    """In place of `domains`: `{grade: threshold}` parts the samples into `ore` and `waste`.
    Default: so parted if the first grade is plainly two populations; `none` forbids that."""
    solids: dict[Name, InputFile] = Field(default_factory=dict)
    """In place of `domains`: each as a closed solid. The first that holds a point has it, and the
    rest of the ground is the domain `outside`. Their `contacts` are `fixed` by default."""
    ore_domains: list[str] = Field(default_factory=list)
    """In place of `cutoff`: `ore_probability` is the probability of these domains."""
    contacts: Literal["simulated", "fixed"] = "simulated"
    """Whether domains move between realisations, or each block keeps its likeliest one."""
    anisotropy: AxesConfig | None = None
    """The axes of every fitted variogram. Default: fitted too."""
    fold: FoldConfig | Literal["none"] | None = None
    """Model the ground unfolded; `{}` finds the fold from the holes. Default: so if the ore is
    plainly one folded layer; `none` forbids that."""
    variograms: dict[str, VariogramConfig] = Field(default_factory=dict)
    """Models to use in place of fitted ones, under the names in `geostat/variograms.yaml`."""
    kriging: Literal["ordinary", "simple"] = "ordinary"
    """Simple kriging takes the declustered mean as known."""
    search: SearchConfig = SearchConfig()
    """The moving neighbourhood."""
    discretisation: tuple[PointCount, PointCount, PointCount] | None = None
    """Points in a block along x, y and z. Default: 3 × 3 × 2, or 4 × 4 × 1 for flat data."""
    max_distance: PositiveFloat | None = None
    """Blocks farther than this from every sample are `far`. Default: it follows the local spacing
    of the holes, and ground between holes is not far."""
    far_ground: Literal["barren", "estimated"] = "barren"
    """Whether far blocks have no grade, or are modelled like the rest."""
    classes: ClassesConfig | None = None
    """Default: where the variogram has risen by one third, and by two thirds."""

    @property
    def shell(self) -> dict[str, float]:
        """The one that was asked for, if any."""
        return self.grade_shell if isinstance(self.grade_shell, dict) else {}

    @model_validator(mode="before")
    @classmethod
    def _solids_are_fixed(cls, data: Any) -> Any:
        has_solids = isinstance(data, dict) and data.get("solids")
        return {"contacts": "fixed"} | data if has_solids else data

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.domains and self.shell:
            raise ValueError("give domains or grade_shell, not both")
        if self.solids and (self.domains or self.shell or OUTSIDE in self.solids):
            raise ValueError(f"with solids, give no domains, grade_shell or solid named {OUTSIDE}")
        if self.ore_domains and self.cutoff:
            raise ValueError("give cutoff or ore_domains, not both")
        known = ["ore", "waste"] if self.shell else [*self.domains, *self.solids]
        if unknown := [name for name in self.ore_domains if name not in known]:
            raise ValueError(f"ore_domains names {unknown[0]}, which is not among the domains")
        rocks = [rock.casefold() for members in self.domains.values() for rock in members]
        if repeated := [rock for rock in rocks if rocks.count(rock) > 1]:
            raise ValueError(f"rock type {repeated[0]} is listed twice in domains")
        return self
