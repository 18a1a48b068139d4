"""Minimum curvature: between two stations, a hole is an arc of a circle."""

import numpy as np
import pandas as pd


def directions(stations: pd.DataFrame) -> np.ndarray:
    """(station, 3) unit vectors, from `azimuth` and a `dip` that is positive downward."""
    azimuth, dip = (np.radians(stations[angle].to_numpy(float)) for angle in ("azimuth", "dip"))
    level = np.where(np.abs(dip) == np.pi / 2, 0.0, np.cos(dip))
    return np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), -np.sin(dip)])


def displacements(stations: np.ndarray, tangents: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """(depth, 3) from the collar. Above its first station and below its last, a hole is straight.

    `stations` are ascending depths, and `tangents` the hole's directions there.
    """
    if stations[0] > 0:
        stations, tangents = np.append(0.0, stations), np.vstack([tangents[0], tangents])
    stations = np.append(stations, stations[-1] + 1)
    tangents = np.vstack([tangents, tangents[-1]])
    lengths = np.diff(stations)
    whole = _arc(tangents[:-1], tangents[1:], lengths, lengths)
    starts = np.cumsum(whole, axis=0) - whole
    i = np.clip(np.searchsorted(stations, depths, "right") - 1, 0, len(lengths) - 1)
    return starts[i] + _arc(tangents[i], tangents[i + 1], lengths[i], depths - stations[i])


def _arc(first: np.ndarray, last: np.ndarray, length: np.ndarray, along: np.ndarray) -> np.ndarray:
    """The chord of the first part of each arc. Written with sinc, it holds for straight ones."""
    turn = 2 * np.arcsin(np.linalg.norm(last - first, axis=1) / 2) / np.pi
    half = along / length / 2
    halfway = ((1 - half) * np.sinc((1 - half) * turn))[:, None] * first
    halfway += (half * np.sinc(half * turn))[:, None] * last
    return halfway * (along * np.sinc(half * turn) / np.sinc(turn))[:, None]
