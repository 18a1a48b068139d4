"""A drillhole database: audited, desurveyed and composited."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pithedge_geostat.audit import FAULT, NOTED, Audit, Finding
from pithedge_geostat.columns import standardised
from pithedge_geostat.compositing import Intervals, composite_hole
from pithedge_geostat.desurvey import directions, displacements
from pithedge_geostat.errors import DataError
from pithedge_geostat.samples import assign_domains, log, numbers, place

_FAULTS_SHOWN = 20


class Drillholes:
    """Collars, surveys and assays, under any of their usual column names.

    A hole with no survey follows its collar's azimuth and dip, or is vertical. `findings` lists
    what the audit saw. A fault that has more than one reading is an error, unless `faulty_holes`
    is "drop".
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
    ) -> None:
        audit = Audit()
        assay = _checked(assay, "assay", ["from", "to"], ["rock"])
        collar = _checked(collar, "collar", ["x", "y", "z"], ["azimuth", "dip"], blanks=True)
        collar = audit.collars(collar, assay["to"].max())
        assay = audit.intervals(audit.matched(assay, "assay", collar), "assay")
        if lithology is not None:
            lithology = _checked(lithology, "lithology", ["from", "to"], [])
            lithology = standardised(lithology, "lithology", ["rock"])
            lithology = audit.intervals(audit.matched(lithology, "lithology", collar), "lithology")
        stations = _stations(collar, survey, audit)
        stations = audit.stations(stations, assay.groupby("hole")["to"].max(), downward_dip)
        if len(stations):
            drilled = collar["hole"].isin(assay["hole"])
            audit.unsurveyed(collar[drilled & ~collar["hole"].isin(stations["hole"])])

        self.findings = pd.DataFrame(audit.findings, columns=list(Finding._fields))
        dropped = _report(self.findings, faulty_holes)
        self.collar, self.survey, self.assay = (
            table[~table["hole"].isin(dropped)] for table in (collar, stations, assay)
        )
        self.lithology = lithology
        if self.assay.empty:
            raise DataError("no hole with assays is left; check the hole names in each table")

    def surface_collars(self) -> pd.DataFrame:
        """The collars of holes that start downward. The others were drilled from underground."""
        starts = self.survey.drop_duplicates("hole")
        return self.collar[~self.collar["hole"].isin(starts["hole"][starts["dip"] <= 0])]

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
    ) -> pd.DataFrame:
        """Samples of about one `length`: hole, from, to, length, x, y, z and the grades.

        Core with no assay is left out, or has the grade `unassayed`. `domains` names the rock types
        in each domain; no composite then crosses a contact, and each has a `domain`.
        """
        grades = [grades] if isinstance(grades, str) else list(grades)
        if not length > 0:
            raise DataError(f"the composite length must be above 0, not {length}")
        values = [numbers(self.assay, grade, "assay", optional=True) for grade in grades]
        assays = _by_hole(self.assay, np.column_stack(values))
        logs = self._logs(domains) if domains else None
        parts, names = [], []
        for hole, intervals in assays.items():
            if logs is None or hole in logs:
                rows = composite_hole(intervals, logs[hole] if logs else None, length, unassayed)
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

    def _logs(self, domains: Mapping[str, Sequence[str]]) -> dict[str, Intervals]:
        table = self.assay if self.lithology is None else self.lithology
        codes = assign_domains(table, domains)["domain"].cat.codes.to_numpy()
        logs = _by_hole(table, np.where(codes < 0, np.nan, codes)[:, None])
        if unlogged := sorted(set(self.assay["hole"]) - set(logs)):
            log.warning(f"left out {len(unlogged):,} holes with no rock types: {_some(unlogged)}")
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


def _stations(collar: pd.DataFrame, survey: pd.DataFrame | None, audit: Audit) -> pd.DataFrame:
    """The survey's stations, and the collar's direction for each hole that has none."""
    columns = ["hole", "depth", "azimuth", "dip"]
    from_collar = collar.assign(depth=0.0).reindex(columns=columns).dropna(subset="dip")
    if survey is None:
        return from_collar
    survey = _checked(survey, "survey", columns[1:], [], blanks=True)
    survey = audit.matched(survey[columns], "survey", collar)
    extra = from_collar[~from_collar["hole"].isin(survey["hole"])]
    if extra.empty:
        return survey
    # The rows now come from two files, so each takes its place along as its label.
    parts = {"survey": survey, "collar": extra}
    labels = [place(part, label, name) for name, part in parts.items() for label in part.index]
    return pd.concat(parts.values()).set_axis(pd.Index(labels, name="place"))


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
                lines.append(f"and {len(group) - shown:,} more ({kind}), in {_some(rest, 30)}")
        raise DataError(
            f"{len(holes):,} of the drillholes cannot be used as they are. Correct them, or set "
            "faulty_holes to drop:\n" + "\n".join(f"  {line}" for line in lines)
        )
    for (status, _), group in findings.groupby(["status", "kind"], sort=False):
        others = group["hole"].iloc[1:].unique().tolist()
        more = f" (and {len(group) - 1:,} more like it, in {_some(others)})" if others else ""
        (log.info if status == NOTED else log.warning)(group["message"].iloc[0] + more)
    if holes:
        log.warning(f"dropped {len(holes):,} faulty holes: {_some(holes)}")
    return holes


def _some(holes: Sequence[str], most: int = 5) -> str:
    return ", ".join(holes[:most]) + (", …" if len(holes) > most else "")
