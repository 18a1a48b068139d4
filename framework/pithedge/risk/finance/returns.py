"""What a series of cash flows returns. Each is (realisation, time), and the first is at time 0."""

import numpy as np

PERCENTS = 10, 50, 90


def present_values(net: np.ndarray, rate: float) -> np.ndarray:
    return net @ (1.0 + rate) ** -np.arange(net.shape[1])


def internal_rates(net: np.ndarray) -> np.ndarray:
    """The highest rate at which NPV is 0, where that is the only one of 0 or more.

    A closure cost gives a second rate, far below 0, which means nothing. With no rate at all, the
    result is −inf if every rate gives a loss and +inf if every one gives a gain. It is NaN where
    several rates have a claim, or where the cash comes in before it goes out.
    """
    return np.array([_internal_rate(np.trim_zeros(flows)) for flows in net])


def _internal_rate(flows: np.ndarray) -> float:
    if not len(flows):
        return np.nan
    roots = np.roots(flows / np.abs(flows).max())  # NPV × (1 + r)ⁿ is a polynomial in 1 + r
    rates = np.sort(roots[(np.abs(roots.imag) <= 1e-9 * np.abs(roots)) & (roots.real > 0)].real) - 1
    if flows[0] > 0:
        return np.nan if (rates >= 0).any() or flows.sum() < 0 else np.inf
    if (rates >= 0).sum() > 1:
        return np.nan
    return float(rates[-1]) if len(rates) else -np.inf


def paybacks(net: np.ndarray) -> np.ndarray:
    """The time at which the undiscounted sum last turns positive; inf if it ends below 0."""
    behind = net.cumsum(axis=1) < -1e-12 * np.abs(net).sum(axis=1, keepdims=True)
    last = (behind * np.arange(1.0, net.shape[1] + 1)).max(axis=1)
    return np.where(behind[:, -1], np.inf, last)


def peak_funding(net: np.ndarray) -> np.ndarray:
    """The most that has gone out and not yet come back."""
    return np.maximum(-net.cumsum(axis=1).min(axis=1), 0.0)


def percentiles(values: np.ndarray) -> list[float]:
    """P10, P50 and P90 of those that are not NaN. One that leans on an infinite value is that."""
    known = np.sort(values[~np.isnan(values)])
    if not len(known):
        return [np.nan] * len(PERCENTS)
    found = []
    for place in np.multiply(PERCENTS, len(known) - 1) / 100:
        low, high = float(known[int(place)]), float(known[int(np.ceil(place))])
        found.append(low + (high - low) * (place % 1) if np.isfinite(low + high) else low + high)
    return [float(each) for each in found]
