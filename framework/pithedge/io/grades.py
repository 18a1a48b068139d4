"""Turning what a laboratory or a modelling package wrote into grades."""

import numpy as np

from pithedge.io.values import Kind, Parsed

_NINES = [9, 99, 999, 9999, 99_999, 999_999, 9_999_999, 99_999_999]
CODES = [-(nines + tail) for nines in _NINES for tail in (0, 0.9, 0.99, 0.999, 0.25)]


def is_code(values: np.ndarray) -> np.ndarray:
    """Whether each is −99 or one of its kin."""
    return np.isin(np.round(values, 3), np.round(CODES, 3))


def to_grades(
    parsed: Parsed, negative_grades: str | None, remedy: str
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """(row,) grades of 0 or more, or NaN; and a notice of each change, with the rows it touched.

    `remedy` ends the notice of negative numbers that could be either codes or detection limits.
    """
    values, negative = parsed.values.copy(), np.flatnonzero(parsed.values < 0)
    limits, slight, doubtful = (np.zeros(len(values), bool) for _ in range(3))
    negative = negative[~is_code(values[negative])]
    if negative_grades == "below_detection":
        limits[negative] = True
    elif negative_grades is None:
        slight[negative] = values[negative] > -1
        doubtful[negative] = ~slight[negative]
    values[limits] *= -1
    limits |= (parsed.kinds == Kind.BELOW) & (values > 0)
    values[limits] /= 2
    values[slight] = 0.0
    values[values < 0] = np.nan
    unlimited = (parsed.kinds == Kind.BELOW) & (parsed.values == 0)
    return values + 0.0, {
        "are missing ({})": np.isnan(values) & ~doubtful,
        "are negative ({}), and were read as missing. If they are detection limits, write them "
        f"with <{remedy}": doubtful,
        "are below detection, and were read as half the limit ({})": limits,
        "are below detection or slightly negative, and were read as 0 ({})": slight | unlimited,
        "are over a limit, and were read as the limit ({})": parsed.kinds == Kind.ABOVE,
    }
