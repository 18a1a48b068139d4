"""Finding the faults in a drillhole database, and repairing those that have only one reading."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pithedge_geostat.drilling.desurvey import directions
from pithedge_geostat.errors import DataError
from pithedge_geostat.samples import place

FAULT, REPAIRED, NOTED = "fault", "repaired", "noted"
FLAT = 5  # degrees
_DOGLEG = 35  # degrees between two stations, which a drill string does not turn unaided
_ROUNDING = 0.0101  # an overlap this short comes of rounding depths to two decimals


class Finding(NamedTuple):
    hole: str
    status: str  # FAULT, REPAIRED or NOTED
    kind: str
    message: str


class Audit:
    """Each method takes a table with standard columns, and returns it repaired."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []

    def collars(self, collar: pd.DataFrame, longest_hole: float) -> pd.DataFrame:
        collar = self._without_repeats(collar, "collar")
        self._flag(
            collar,
            "collar",
            collar["hole"].duplicated(),
            FAULT,
            "conflicting collars",
            lambda _: "has a second, different collar; remove one",
        )
        collar = collar.drop_duplicates("hole")
        blank = collar[["x", "y", "z"]].isna().any(axis=1)
        # An elevation of 0, far below every other, is one that was never surveyed.
        level = collar["z"][collar["z"] != 0]
        blank |= (collar["z"] == 0) & (level.min() > 100 + level.max() - level.min())
        self._flag(
            collar,
            "collar",
            blank,
            FAULT,
            "no coordinates",
            lambda _: "lacks a coordinate; give x, y and z",
        )
        self._stragglers(collar[~blank], longest_hole)
        return collar

    def matched(self, table: pd.DataFrame, name: str, collar: pd.DataFrame) -> pd.DataFrame:
        """The rows whose hole has a collar."""
        known = pd.Series(collar["hole"].to_numpy(), _plain(collar["hole"]).to_numpy())
        known = known[~known.index.duplicated(keep=False)]
        absent, first = ~table["hole"].isin(collar["hole"]), ~table["hole"].duplicated()
        alike = _plain(table["hole"]).map(known)
        source = collar.attrs.get("source", "the collar table")
        self._flag(
            table,
            name,
            absent & first & alike.notna(),
            REPAIRED,
            "misspelt hole",
            lambda _: f"differs from {source} in case or spaces; matched",
        )
        lost = absent & alike.isna()
        self._flag(
            table,
            name,
            lost & first,
            FAULT if name == "assay" else NOTED,
            "missing collar",
            lambda _: f"is not in {source}",
        )
        return table.assign(hole=table["hole"].mask(absent, alike))[~lost]

    def intervals(self, table: pd.DataFrame, name: str) -> pd.DataFrame:
        """Sorted down each hole."""
        table = self._without_repeats(table, name)
        empty = table["to"] == table["from"]
        self._flag(
            table,
            name,
            empty,
            REPAIRED,
            "empty interval",
            lambda row: f"has no length at {row['from']:g}; left out",
        )
        backward = (table["to"] < table["from"]) | (table["from"] < 0)
        self._flag(
            table,
            name,
            backward,
            FAULT,
            "backward interval",
            lambda row: f"runs from {_span(row)}; correct the depths",
        )
        table = table[~empty & ~backward].sort_values(["hole", "from", "to"], kind="stable")
        twice = table.duplicated(["hole", "from", "to"])
        self._flag(
            table,
            name,
            twice,
            FAULT,
            "repeated sample",
            lambda row: f"has {_span(row)} twice, with other values; keep one",
        )
        table = table[~twice]
        holes = table["hole"].to_numpy()
        reached = table["to"].groupby(holes).cummax().groupby(holes).shift()
        overlap = reached - table["from"]
        slight = (overlap > 0) & (overlap <= _ROUNDING) & (table["to"] > reached)
        self._flag(
            table,
            name,
            slight & (overlap > 1e-6),
            REPAIRED,
            "rounded depth",
            lambda row: f"overlaps by a rounding error at {row['from']:g}; trimmed",
        )
        self._flag(
            table,
            name,
            (overlap > 0) & ~slight,
            FAULT,
            "overlap",
            lambda row: f"has {_span(row)}, which overlaps the interval above",
        )
        return table.assign(**{"from": table["from"].mask(slight, reached)})

    def stations(
        self, survey: pd.DataFrame, ends: pd.Series, downward_dip: str | None
    ) -> pd.DataFrame:
        """Sorted down each hole, with dip positive downward. `ends` is each hole's last depth."""
        vertical = survey["azimuth"].isna() & (survey["dip"].abs() == 90)
        survey = survey.assign(azimuth=survey["azimuth"].mask(vertical, 0.0))
        survey = self._without_repeats(survey, "survey")
        partial = survey[["depth", "azimuth", "dip"]].isna().any(axis=1)
        spare = partial & survey["hole"].isin(survey["hole"][~partial])
        self._flag(
            survey,
            "survey",
            spare,
            REPAIRED,
            "incomplete station",
            lambda _: "has a row that lacks its depth or an angle; the row was left out",
        )
        survey = survey[~spare]
        sound = (survey["dip"].abs() <= 90) & (survey["azimuth"].abs() <= 360)
        sound &= survey["depth"] >= 0
        self._flag(
            survey,
            "survey",
            ~sound,
            FAULT,
            "impossible station",
            lambda row: (
                f"has depth {row['depth']:g}, azimuth {row['azimuth']:g} and dip "
                f"{row['dip']:g}; correct or remove the row"
                + ", or name the azimuth's column" * bool(np.isnan(row["azimuth"]))
                + ", or set dip_from if 0 is straight down" * bool(90 < row["dip"] <= 180)
            ),
        )
        survey = survey[sound].sort_values(["hole", "depth"], kind="stable")
        twice = survey.duplicated(["hole", "depth"])
        self._flag(
            survey,
            "survey",
            twice,
            FAULT,
            "conflicting stations",
            lambda row: f"has two directions at {row['depth']:g}; remove one",
        )
        survey = self._pointing_down(survey[~twice], downward_dip)
        tangents = directions(survey)
        cosine = np.where(
            survey["hole"].duplicated(), (tangents * np.roll(tangents, 1, 0)).sum(1), 1
        )
        bent = cosine < -1e-9
        self._flag(
            survey,
            "survey",
            ~bent & (cosine < np.cos(np.radians(_DOGLEG))),
            NOTED,
            "dogleg",
            lambda row: f"turns by more than {_DOGLEG}° at {row['depth']:g}; check that station",
        )
        self._flag(
            survey,
            "survey",
            bent,
            FAULT,
            "kink",
            lambda row: (
                f"turns by more than 90° at {row['depth']:g}; check the azimuth "
                "and the sign of the dip"
            ),
        )
        self._flag(
            survey,
            "survey",
            survey["dip"].abs().groupby(survey["hole"].to_numpy()).transform("max").lt(FLAT)
            & ~survey["hole"].duplicated(),
            NOTED,
            "flat hole",
            lambda _: f"is within {FLAT}° of level; if it is vertical, its dip is 90 or -90",
        )
        beyond = survey["depth"] > 2 * ends.reindex(survey["hole"]).to_numpy() + 100
        self._flag(
            survey,
            "survey",
            beyond,
            NOTED,
            "station past the end",
            lambda row: f"has a station at {row['depth']:g}, far past its end",
        )
        return survey

    def directed(self, survey: pd.DataFrame) -> pd.DataFrame:
        """The rows that have an angle. Amid steep stations, two zeros stand for blanks."""
        angles, steep = survey[["azimuth", "dip"]], survey["dip"].abs() > _DOGLEG
        zeros = angles.eq(0).all(axis=1) & survey["hole"].isin(survey["hole"][steep])
        blank = angles.isna().all(axis=1) | zeros
        self._flag(
            survey,
            "survey",
            blank,
            REPAIRED,
            "blank station",
            lambda _: "has a row with no azimuth and no dip; the row was left out",
        )
        return survey[~blank]

    def contradicted(self, rows: pd.DataFrame, name: str, at_odds: np.ndarray) -> None:
        """`rows` are directions that another table gives to holes which have a survey."""
        self._flag(
            rows,
            name,
            at_odds,
            REPAIRED,
            "two directions",
            lambda row: (
                f"has azimuth {row['azimuth']:g} and a dip of {abs(row['dip']):g}°, which its "
                "survey contradicts; the survey was used"
            ),
        )

    def lengths(self, collar: pd.DataFrame, ends: pd.Series) -> None:
        """`ends` is the bottom of each hole's last assay."""
        self._flag(
            collar,
            "collar",
            ~collar["hole"].isin(ends.index),
            NOTED,
            "no assays",
            lambda _: "has no assays",
        )
        if "hole_length" in collar:
            stated = collar["hole_length"]
            self._flag(
                collar,
                "collar",
                (stated > 0) & (collar["hole"].map(ends) > 1.01 * stated + 1),
                NOTED,
                "assays past the end",
                lambda row: (
                    f"is {row['hole_length']:g} long, but is assayed to {ends[row['hole']]:g}"
                ),
            )

    def unsurveyed(self, collar: pd.DataFrame) -> None:
        aimed = collar.reindex(columns=["azimuth"])["azimuth"].fillna(0) % 360 != 0
        self._flag(
            collar,
            "collar",
            aimed,
            FAULT,
            "no dip",
            lambda row: f"has azimuth {row['azimuth']:g} but no dip; give one, or name its column",
        )
        self._flag(
            collar,
            "collar",
            ~aimed,
            NOTED,
            "no survey",
            lambda _: "has no survey, and is taken as vertical",
        )

    def _pointing_down(self, survey: pd.DataFrame, downward_dip: str | None) -> pd.DataFrame:
        leaning = np.sign(survey.groupby("hole")["dip"].sum())
        if downward_dip not in (None, "positive", "negative"):
            raise DataError(f"downward_dip is 'positive' or 'negative', not {downward_dip!r}")
        down = {"positive": 1, "negative": -1, None: 1 if leaning.sum() > 0 else -1}[downward_dip]
        survey = survey.assign(dip=down * survey["dip"])
        upward = (leaning.reindex(survey["hole"]).to_numpy() == -down) & ~survey[
            "hole"
        ].duplicated()
        if downward_dip is None:
            self._flag(
                survey,
                "survey",
                upward,
                FAULT,
                "mixed dip signs",
                lambda row: (
                    f"has dip {down * row['dip']:g}, but other holes have the other "
                    "sign; correct it, or set downward_dip if it goes up"
                ),
            )
        else:
            self._flag(survey, "survey", upward, NOTED, "upward hole", lambda _: "goes up")
        return survey

    def _stragglers(self, collar: pd.DataFrame, longest_hole: float) -> None:
        """A few collars are astray if a wide gap parts them from all the rest."""
        if len(collar) < 4:
            return
        xyz = collar[["x", "y", "z"]].to_numpy()
        centre = np.median(xyz, axis=0)
        distance = np.linalg.norm(xyz - centre, axis=1)
        ranked = np.sort(distance)[(2 * len(xyz) - 1) // 3 :]
        gaps = np.flatnonzero(ranked[1:] > 8 * np.maximum(ranked[:-1], longest_hole))
        if not gaps.size:
            return
        radius = ranked[gaps[0]]

        def describe(row: Any) -> str:
            away = np.linalg.norm([row["x"], row["y"], row["z"]] - centre)
            swapped = np.linalg.norm([row["y"], row["x"], row["z"]] - centre) < away / 4
            advice = "its x and y look swapped" if swapped else "check its coordinates"
            return f"is {away:,.0f} from the other collars; {advice}"

        self._flag(collar, "collar", distance > radius, FAULT, "distant collar", describe)

    def _without_repeats(self, table: pd.DataFrame, name: str) -> pd.DataFrame:
        repeated = table.duplicated()
        self._flag(
            table,
            name,
            repeated,
            REPAIRED,
            "repeated row",
            lambda _: "repeats an earlier row exactly; left out",
        )
        return table[~repeated]

    def _flag(
        self,
        table: pd.DataFrame,
        name: str,
        rows: Any,
        status: str,
        kind: str,
        describe: Callable[[Any], str],
    ) -> None:
        for label, row in table[np.asarray(rows)].iterrows():
            message = f"{place(table, label, name)}: hole {row['hole']} {describe(row)}"
            self.findings.append(Finding(row["hole"], status, kind, message))


def _plain(holes: pd.Series) -> pd.Series:
    return holes.str.casefold().str.replace(" ", "")


def _span(row: Any) -> str:
    return f"{row['from']:g} to {row['to']:g}"
