"""A drillhole database: audited, desurveyed and composited."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pithedge_geostat.columns import standardised
from pithedge_geostat.drilling.audit import FAULT, NOTED, Audit, Finding
from pithedge_geostat.drilling.collars import underground
from pithedge_geostat.drilling.compositing import Intervals, composite_hole
from pithedge_geostat.drilling.desurvey import directions, displacements
from pithedge_geostat.errors import DataError
from pithedge_geostat.samples import assign_domains, log, numbers, place

_FAULTS_SHOWN = 20
_STATION = ["hole", "depth", "azimuth", "dip"]
_DEVIATION = 20  # degrees between a collar and its first station, beyond which the collar is wrong


class Drillholes:
    """Collars, surveys and assays, under any of their usual column names.

    A hole with no survey follows the azimuth and dip of its assays or its collar, or is vertical.
    `findings` lists what the audit saw. A fault that has more than one reading is an error, unless
    `faulty_holes` is "drop". `density` is a table of intervals, for densities that are not among
    the assays.
    """

    def __init__(
        self,
        collar: pd.DataFrame,
        survey: pd.DataFrame | None,
        assay: pd.DataFrame,
        lithology: pd.DataFrame | None = None,
        *,
        downward_dip: Literal["positive", "negative"] | None = None,
        faulty_holes: Literal["refuse", "drop"] = "refuse",
        density: pd.DataFrame | None = None,
    ) -> None:
        audit = Audit()
        assay = _checked(assay, "assay", ["from", "to"], ["rock"])
        collar = _checked(collar, "collar", ["x", "y", "z"], ["azimuth", "dip"], blanks=True)
        collar = standardised(collar, "collar", [], ["hole_length"])
        if "hole_length" in collar:
            collar["hole_length"] = pd.to_numeric(collar["hole_length"], errors="coerce")
        collar = audit.collars(collar, assay["to"].max())
        assay = audit.intervals(audit.matched(assay, "assay", collar), "assay")
        if lithology is not None:
            lithology = _checked(lithology, "lithology", ["from", "to"], [])
            lithology = standardised(lithology, "lithology", ["rock"])
            lithology = audit.intervals(audit.matched(lithology, "lithology", collar), "lithology")
        if density is not None:
            density = _checked(density, "density", ["from", "to"], [])
            density = audit.intervals(audit.matched(density, "density", collar), "density")
        ends = assay.groupby("hole")["to"].max()
        audit.lengths(collar, ends)
        stations = audit.stations(_stations(collar, survey, assay, audit), ends, downward_dip)
        drilled = collar["hole"].isin(assay["hole"])
        audit.unsurveyed(collar[drilled & ~collar["hole"].isin(stations["hole"])])

        self.findings = pd.DataFrame(audit.findings, columns=list(Finding._fields))
        dropped = _report(self.findings, faulty_holes)
        self.collar, self.survey, self.assay = (
            table[~table["hole"].isin(dropped)] for table in (collar, stations, assay)
        )
        self.lithology, self._density = lithology, density
        if self.assay.empty:
            raise DataError("no hole with assays is left; check the hole names in each table")

    def surface_collars(self) -> pd.DataFrame:
        """The collars of holes that start downward, but for those that are plainly underground."""
        starts = self.survey.drop_duplicates("hole").set_index("hole")["dip"]
        dips = self.collar["hole"].map(starts).fillna(90).to_numpy()
        below = underground(self.collar[list("xyz")].to_numpy(), dips)
        if "underground" in self.collar:
            below |= self.collar["underground"].eq(True).to_numpy(bool)
        return self.collar[(dips > 0) & ~below]

    def lengths(self) -> pd.Series:
        """By hole: the length that its collar or else its survey gives, or that its logs reach."""
        intervals = [table for table in (self.assay, self.lithology) if table is not None]
        logged = pd.concat(table[["hole", "to"]] for table in intervals).groupby("hole")["to"].max()
        depth = self.survey["depth"]
        # Some databases close each survey with a station at a depth such as 9999.
        real = (depth <= 2 * logged.max() + 100) & ~depth.isin([999, 9999])
        surveyed = self.survey[real].groupby("hole")["depth"].max()
        stated = self.collar.set_index("hole").reindex(columns=["hole_length"])["hole_length"]
        stated = stated.where((stated > 0) & ~stated.isin([9999, 99_999])).fillna(surveyed)
        return np.fmax(stated, logged.reindex(stated.index)).fillna(0.0)

    def locate(self, hole: str, depths: ArrayLike) -> np.ndarray:
        """(depth, 3) coordinates down one hole, by minimum curvature."""
        if str(hole) not in self._paths:
            raise DataError(f"there is no hole {hole}")
        collar, stations, tangents = self._paths[str(hole)]
        return collar + displacements(stations, tangents, np.atleast_1d(np.asarray(depths, float)))

    def extent(self) -> np.ndarray:
        """(3,) the sides of the box that holds the top and bottom of each hole's intervals."""
        spans = self.assay.groupby("hole").agg({"from": "min", "to": "max"})
        ends = [self.locate(hole, (top, bottom)) for hole, top, bottom in spans.itertuples()]
        return np.ptp(np.vstack(ends), axis=0)

    def composite(
        self,
        grades: str | Sequence[str],
        length: float,
        *,
        unassayed: float | None = None,
        domains: Mapping[str, Sequence[str]] | None = None,
        ignore_rocks: Sequence[str] = (),
    ) -> pd.DataFrame:
        """Samples of about one `length`: hole, from, to, length, x, y, z and the grades.

        Core with no assay is left out, or has the grade `unassayed` down to each hole's end.
        `domains` names the rock types in each domain; no composite then crosses a contact, and each
        has a `domain`. Core logged as one of `ignore_rocks`, such as core loss, is always left out.
        """
        grades = [grades] if isinstance(grades, str) else list(grades)
        if not length > 0:
            raise DataError(f"the composite length must be above 0, not {length}")
        values = [numbers(self.assay, grade, "assay", optional=True) for grade in grades]
        assays = _by_hole(self.assay, np.column_stack(values))
        lengths = self.lengths()
        if unassayed is not None:
            bare = Intervals(np.empty((0, 2)), np.empty((0, len(grades))))
            assays = {hole: assays.get(hole, bare) for hole in sorted(lengths.index[lengths > 0])}
            if unknown := lengths.index[lengths == 0].tolist():
                log.warning(
                    f"left out {len(unknown):,} holes with no assays and no known length: "
                    f"{some(unknown)}; give the collars a column max_depth"
                )
        cut = partial(composite_hole, length=length, unassayed=unassayed)
        return self._composites(assays, grades, cut, domains, ignore_rocks)

    def densities(
        self,
        length: float,
        *,
        domains: Mapping[str, Sequence[str]] | None = None,
        ignore_rocks: Sequence[str] = (),
    ) -> pd.DataFrame:
        """As `composite`, of `density`. It is measured on short pieces, so any of them counts."""
        name, table = ("assay", self.assay) if self._density is None else ("density", self._density)
        table = standardised(table[table["hole"].isin(self.collar["hole"])], name, ["density"])
        measured = _by_hole(table, numbers(table, "density", name, optional=True)[:, None])
        cut = partial(composite_hole, length=length, unassayed=None, coverage=0.0)
        return self._composites(measured, ["density"], cut, domains, ignore_rocks)

    def _composites(
        self,
        assays: Mapping[str, Intervals],
        grades: list[str],
        cut: Callable[..., np.ndarray],
        domains: Mapping[str, Sequence[str]] | None,
        ignore_rocks: Sequence[str],
    ) -> pd.DataFrame:
        logs = self._logs(domains, ignore_rocks, assays) if domains else None
        ignored = [
            _by_hole(rows := table[logged_as(table, ignore_rocks)], np.zeros((len(rows), 1)))
            for table in (self.assay, self.lithology)
            if table is not None
        ]
        ends = self.lengths().to_dict()
        parts, names = [], []
        for hole, intervals in assays.items():
            if logs is None or hole in logs:
                lost = [table[hole] for table in ignored if hole in table]
                rows = cut(intervals, logs[hole] if logs else None, end=ends[hole], ignored=lost)
                parts.append(np.hstack([self.locate(hole, rows[:, :2].mean(axis=1)), rows]))
                names += [hole] * len(rows)
        if not names:
            raise DataError(f"no interval has a value of {' or '.join(grades)}; check the columns")
        table = pd.DataFrame(np.vstack(parts), columns=[*"xyz", "from", "to", "domain", *grades])
        table.insert(0, "hole", names)
        table.insert(6, "length", table["to"] - table["from"])
        if not domains:
            return table.drop(columns="domain")
        return table.assign(
            domain=pd.Categorical.from_codes(table["domain"].astype(int), list(domains))
        )

    def _logs(
        self, domains: Mapping[str, Sequence[str]], ignore: Sequence[str], holes: Iterable[str]
    ) -> dict[str, Intervals]:
        table = self.assay if self.lithology is None else self.lithology
        table = table[~logged_as(table, ignore)]
        codes = assign_domains(table, domains)["domain"].cat.codes.to_numpy()
        logs = _by_hole(table, np.where(codes < 0, np.nan, codes)[:, None])
        if unlogged := sorted(set(holes) - set(logs)):
            log.warning(f"left out {len(unlogged):,} holes with no rock types: {some(unlogged)}")
        return logs

    @cached_property
    def _paths(self) -> dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]:
        depths, tangents = self.survey["depth"].to_numpy(), directions(self.survey)
        surveyed = {
            hole: (depths[rows], tangents[rows])
            for hole, rows in self.survey.groupby("hole").indices.items()
        }
        vertical = (np.zeros(1), np.array([[0.0, 0.0, -1.0]]))
        collars = zip(self.collar["hole"], self.collar[["x", "y", "z"]].to_numpy(), strict=True)
        return {hole: (xyz, *surveyed.get(hole, vertical)) for hole, xyz in collars}


def logged_as(table: pd.DataFrame, rocks: Sequence[str]) -> np.ndarray:
    """(row,) whether its `rock` is one of these, whatever the case."""
    if "rock" not in table:
        return np.zeros(len(table), bool)
    logged = table["rock"].astype("string").fillna("").str.strip().str.casefold()
    return logged.isin([str(rock).casefold() for rock in rocks]).to_numpy(bool)


def _checked(
    table: pd.DataFrame, name: str, required: list[str], optional: list[str], blanks: bool = False
) -> pd.DataFrame:
    table = standardised(table, name, ["hole", *required], optional)
    if not table.index.is_unique:
        table = table.reset_index(drop=True)
    holes = table["hole"].astype(str).str.strip()
    if (unnamed := table["hole"].isna() | (holes == "")).any():
        raise DataError(f"{place(table, unnamed.idxmax(), name)}: the hole has no name; give one")
    numeric = [key for key in (*required, *optional) if key in table and key != "rock"]
    return table.assign(
        hole=holes, **{key: numbers(table, key, name, optional=blanks) for key in numeric}
    )


def _stations(
    collar: pd.DataFrame, survey: pd.DataFrame | None, assay: pd.DataFrame, audit: Audit
) -> pd.DataFrame:
    """Each hole's stations: from the survey, or else from the assays, or else the collar."""
    sources = {
        "assay": _along(assay),
        "collar": collar.assign(depth=0.0).reindex(columns=_STATION).dropna(subset="dip"),
    }
    parts = {}
    if survey is not None:
        survey = _checked(survey, "survey", _STATION[1:], [], blanks=True)
        parts["survey"] = audit.directed(audit.matched(survey[_STATION], "survey", collar))
        first = parts["survey"].sort_values("depth").drop_duplicates("hole").set_index("hole")
        for name, rows in sources.items():
            rows = rows.drop_duplicates("hole")
            own = first.reindex(rows["hole"])
            # The two tables may give a downward dip opposite signs.
            rows = rows.assign(dip=np.copysign(rows["dip"], own["dip"].to_numpy()))
            cosine = (directions(rows) * directions(own)).sum(axis=1)
            near = np.cos(np.radians(_DEVIATION))
            audit.contradicted(rows, name, cosine < near)
            if name == "collar":  # it gives the direction down to a survey that starts lower
                parts["collar above"] = rows[(cosine >= near) & (own["depth"].to_numpy() > 0)]
    for name, rows in sources.items():
        for taken in list(parts.values()):
            rows = rows[~rows["hole"].isin(taken["hole"])]
        parts[name] = rows
    if count := parts["assay"]["hole"].nunique():
        source = assay.attrs.get("source", "the assay table")
        log.info(f"{source}: its azimuths and dips were taken for the survey of {count:,} holes")
    parts = {name: part for name, part in parts.items() if len(part)}
    if len(parts) < 2:
        return next(iter(parts.values()), sources["collar"])
    # The rows come from several files, so each takes its place along as its label.
    labels = [place(part, label, name) for name, part in parts.items() for label in part.index]
    return pd.concat(parts.values()).set_axis(pd.Index(labels, name="place"))


def _along(assay: pd.DataFrame) -> pd.DataFrame:
    """A station at the middle of each interval that has a direction."""
    rows = standardised(assay, "assay", [], ["azimuth", "dip"]).reindex(columns=_STATION)
    rows["depth"] = (assay["from"] + assay["to"]) / 2
    for angle in ("azimuth", "dip"):
        rows[angle] = numbers(rows, angle, "assay", optional=True)
    return rows.dropna(subset="dip").drop_duplicates(["hole", "depth"])


def _by_hole(table: pd.DataFrame, values: np.ndarray) -> dict[str, Intervals]:
    spans = table[["from", "to"]].to_numpy()
    groups = table.groupby("hole").indices
    return {str(hole): Intervals(spans[rows], values[rows]) for hole, rows in groups.items()}


def _report(findings: pd.DataFrame, faulty_holes: str) -> list[str]:
    """Say what was found, and return the holes to drop."""
    faults = findings[findings["status"] == FAULT]
    holes = faults["hole"].unique().tolist()
    if holes and faulty_holes != "drop":
        lines = []
        for kind, group in faults.groupby("kind", sort=False):
            shown = max(_FAULTS_SHOWN // faults["kind"].nunique(), 3)
            lines += group["message"].head(shown).tolist()
            if rest := group["hole"].iloc[shown:].unique().tolist():
                lines.append(f"and {len(group) - shown:,} more ({kind}), in {some(rest, 30)}")
        raise DataError(
            f"{len(holes):,} of the drillholes cannot be used as they are. Correct them, or set "
            "faulty_holes to drop:\n" + "\n".join(f"  {line}" for line in lines)
        )
    for (status, _), group in findings.groupby(["status", "kind"], sort=False):
        others = group["hole"].iloc[1:].unique().tolist()
        more = f" (and {len(group) - 1:,} more like it, in {some(others)})" if others else ""
        (log.info if status == NOTED else log.warning)(group["message"].iloc[0] + more)
    if holes:
        log.warning(f"dropped {len(holes):,} faulty holes: {some(holes)}")
    return holes


def some(holes: Sequence[str], most: int = 5) -> str:
    return ", ".join(holes[:most]) + (", …" if len(holes) > most else "")
