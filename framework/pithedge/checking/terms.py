"""The check of each kind of term that is more than a sum."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from pithedge.checking.accounts import Feed, as_assumed, by_period
from pithedge.checking.geometry import slivers
from pithedge.checking.prices import net_price
from pithedge.mine.mine import Mine
from pithedge.mine.terms import (
    ChanceLimit,
    ExposedLimit,
    FeedCash,
    FeedLimit,
    Order,
    SquareLimit,
    Stock,
    Unavailable,
)
from pithedge.rules.collected import Terms

TOLERANCE = 1e-6  # of the quantity checked
SHOWN = 5  # faults of one kind


def sequence_faults(period: np.ndarray, mine: Mine, terms: Terms) -> Iterator[str]:
    closed = [("is barred or unavailable", term.blocks) for term in terms.of(Unavailable)]
    for why, blocks in (*closed, ("is mined out", ~mine.standing)):
        for block in np.flatnonzero((period > 0) & blocks)[:SHOWN]:
            yield f"block {block} is mined in period {period[block]}, but {why}"
    for order in terms.of(Order):
        own, other = period[order.blocks].astype(int), period[order.after].astype(int)
        broken = (own > 0) & mine.standing[order.after] & ((other == 0) | (other + order.lag > own))
        for k in np.flatnonzero(broken)[:SHOWN]:
            wait = f" by {order.lag} period{'s' * (order.lag > 1)}" if order.lag else ""
            yield (
                f"{order.name}: block {order.blocks[k]} is mined in period {own[k]}, but must "
                f"follow block {order.after[k]}{wait}, which is "
                + (f"mined in period {other[k]}" if other[k] else "never mined")
            )
    for term in terms.of(SquareLimit):
        narrow = mine.blocks.tonnes * slivers(period, mine, term.working, term.bottom)
        if narrow.sum() > (term.slivers + 1e-9) * (mined := mine.blocks.tonnes[period > 0].sum()):
            yield (
                f"{term.name}: {narrow.sum() / mined:.2%} of the tonnes are in slivers, most of "
                f"all in period {np.bincount(period, narrow).argmax()}, and {term.slivers:.2%} "
                "may be"
            )


def exposure_faults(
    period: np.ndarray, term: ExposedLimit, sent: np.ndarray, probability: np.ndarray, life: int
) -> Iterator[str]:
    """`sent` is (scenario, block), the share that goes to its destination of each uncovered one."""
    counted = term.amounts * (sent >= 1 - TOLERANCE)
    exposed, least = (probability @ by_period(period, len(term.least), counted))[1:], term.least
    short = exposed < least[:-1] * (1 - TOLERANCE)
    for t in np.flatnonzero(short[: max(life - 1, 0)])[:SHOWN]:
        yield f"{term.name} in period {t + 1}: {exposed[t]:,.10g} is below {least[t]:,.10g}"


def chance_room(period: np.ndarray, amounts: np.ndarray, least: np.ndarray) -> np.ndarray:
    """(realisation, period) by how much a ChanceLimit's sums hold, with a little for rounding."""
    sums = [amounts[t % len(amounts)][:, period == t + 1].sum(axis=1) for t in range(len(least))]
    rounding = TOLERANCE * max(np.abs(least).max(), np.abs(amounts).max())
    return np.column_stack(sums) - least + rounding


def chance_faults(period: np.ndarray, limits: list[ChanceLimit], life: int) -> Iterator[str]:
    if not limits:
        return
    room = np.array([chance_room(period, each.amounts, each.least) for each in limits])
    room[..., life:] = 0
    first, (count, scenarios, periods) = limits[0], room.shape
    risk = 1 - first.confidence
    if first.form == "normal":
        missing = ndtr(-room.mean(axis=1) / np.maximum(room.std(axis=1, ddof=1), 1e-200))
        broken = (missing > risk / (count * periods if first.joint else 1)) & room.any(axis=1)
    else:
        missed = (room < 0).any(axis=(0, 2), keepdims=True) if first.joint else room < 0
        broken = (missed.sum(axis=1) > risk * scenarios + 1e-9) & (room < 0).any(axis=1)
    for k, t in np.argwhere(broken):
        yield f"{limits[k].name} in period {t + 1} is less sure than {first.confidence:g}"


def stock_faults(
    mine: Mine, terms: Terms, stock: Stock, stocked: Feed, reclaimed: np.ndarray
) -> Iterator[str]:
    """The rules of the linear model."""
    plant, fed = mine.destinations[stock.feeds], dict(enumerate(terms.fed_to(stock.feeds)))
    held = stock.opening + (stocked.tonnes - reclaimed).cumsum(axis=1)
    assumed, so_far = as_assumed(mine, stock, stocked.tonnes), stocked.tonnes.cumsum(axis=1)
    rounding = TOLERANCE * (stock.opening + so_far + mine.blocks.tonnes.max())
    capacity = np.inf if stock.capacity is None else stock.capacity
    broken = {
        "gives more than it holds": (held - stocked.tonnes < -rounding) | (reclaimed < -rounding),
        "is over its capacity": held > capacity + rounding,
    }

    def worth(feed: Feed) -> np.ndarray:
        sold = [feed.recovered[g] * net_price(mine, g, p).mean() for g, p in plant.products.items()]
        earned = [feed.amounts[k] for k, term in fed.items() if isinstance(term, FeedCash)]
        return sum(sold + earned, 0 * held)

    compared = [("is worth less than assumed", worth(stocked), worth(assumed))]
    limited = [(g, limit, stocked.metal[g], assumed.metal[g]) for g, limit in plant.grades.items()]
    limited += [
        (term.name, term.limit, stocked.amounts[k], assumed.amounts[k])
        for k, term in fed.items()
        if isinstance(term, FeedLimit)
    ]
    for what, limit, real, taken in limited:
        compared += [(f"has less {what} than assumed", real, taken)] * (limit.min is not None)
        compared += [(f"has more {what} than assumed", taken, real)] * (limit.max is not None)
    for why, more, less in compared:
        scale = np.abs([more, less]).sum() / max(stocked.tonnes.sum(), 1e-300)
        broken[why] = (more - less).cumsum(axis=1) < -rounding * max(scale, 1.0)
    for why, where in broken.items():
        for _, t in np.argwhere(where)[:1]:
            yield f"the stockpile {stock.name} {why} in period {t + 1}"
