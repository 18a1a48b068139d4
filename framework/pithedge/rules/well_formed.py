"""What a rule's terms must be, before any model or check reads them."""

from dataclasses import fields, replace
from numbers import Real

import numpy as np

from pithedge.errors import InputError
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine
from pithedge.mine.terms import Cash, FeedCash, FeedLimit, MiningLimit, Order, Term


def well_formed(term: object, mine: Mine) -> Term:
    """The term with its arrays as arrays of its own, or InputError."""
    if not isinstance(term, Term) or type(term) is Term:
        raise InputError(
            f"terms gives a {type(term).__name__}; yield Cash, FeedCash, MiningLimit, FeedLimit "
            "or Order"
        )
    if not isinstance(term.name, str) or not term.name:
        raise InputError(f"a {type(term).__name__} has no name; give one as its first argument")
    what = f"{type(term).__name__} {term.name!r}"
    if isinstance(term, MiningLimit | FeedLimit):
        _require_limit(what, term.limit, mine.periods)
    if isinstance(term, Cash | MiningLimit):
        return replace(term, amounts=_amounts(what, term.amounts, "period", mine.periods, mine))
    if isinstance(term, FeedCash | FeedLimit):
        if not isinstance(term.destination, str) or term.destination not in mine.destination_names:
            raise InputError(
                f"{what} is for the destination {term.destination!r:.40}; name one of "
                f"{', '.join(mine.destination_names)}"
            )
        count = mine.blocks.realisation_count
        return replace(term, amounts=_amounts(what, term.amounts, "realisation", count, mine))
    return _order(what, term, len(mine.blocks)) if isinstance(term, Order) else term


def require_row_by_row(among_others: list[Term], alone: list[Term]) -> None:
    """Both are a rule's terms in one realisation, from a call with others and from one without."""
    remedy = "Only a feed's amounts may, each row on its own realisation; use blocks.estimate"
    if [type(term) for term in among_others] != [type(term) for term in alone]:
        raise InputError(f"which terms it gives depends on the realisations. {remedy}")
    for first, second in zip(among_others, alone, strict=True):
        for field in fields(first):
            if not _same(getattr(first, field.name), getattr(second, field.name)):
                raise InputError(
                    f"{type(first).__name__} {first.name!r} changes its {field.name} with the "
                    f"realisations that are in use. {remedy}"
                )


def _same(first: object, second: object) -> bool:
    if isinstance(first, Limit) and isinstance(second, Limit):
        return all(map(np.array_equal, vars(first).values(), vars(second).values()))
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        room = 1e-9 * np.abs(first).max(initial=0)
        return first.shape == second.shape and bool((np.abs(first - second) <= room).all())
    return first == second


def _require_limit(what: str, limit: object, periods: int) -> None:
    if not isinstance(limit, Limit):
        raise InputError(f"{what} has {limit!r:.40} for its limit; write it as in Limit(max=8000)")
    limit.validate(what, periods)


def _amounts(what: str, given: object, axis: str, rows: int, mine: Mine) -> np.ndarray:
    amounts, blocks = np.array(given, dtype=float), len(mine.blocks)
    if amounts.shape == (1, blocks) and rows > 1:
        amounts = np.broadcast_to(amounts, (rows, blocks))
    if amounts.shape not in ((blocks,), (rows, blocks)):
        raise InputError(
            f"{what} has amounts of shape {amounts.shape}; give them by block, of shape "
            f"({blocks},), or by {axis} and block, of shape ({rows}, {blocks})"
        )
    if not np.isfinite(amounts).all():
        block = np.argwhere(~np.isfinite(amounts))[0, -1]
        raise InputError(f"{what} has no finite amount for block {block}; give one, such as 0")
    return amounts


def _order(what: str, order: Order, count: int) -> Order:
    blocks, after = np.atleast_1d(order.blocks, order.after)
    if blocks.shape != after.shape or blocks.ndim > 1:
        raise InputError(
            f"{what} has blocks of shape {blocks.shape} and after of shape {after.shape}; give "
            "two lists of ids, of one length"
        )
    for ids in (blocks, after) if blocks.size else ():
        if ids.dtype.kind not in "iu":
            raise InputError(
                f"{what} has {ids.dtype} values for block ids; give whole numbers, such as "
                "np.flatnonzero(mask)"
            )
        for stray in ids[(ids < 0) | (ids >= count)][:1]:
            raise InputError(f"{what} names block {stray}; give ids from 0 to {count - 1}")
    if not (isinstance(order.lag, Real) and order.lag >= 0 and order.lag % 1 == 0):
        raise InputError(f"{what} has a lag of {order.lag!r:.40}; give one whole number, 0 or more")
    return Order(order.name, blocks.astype(np.int64), after.astype(np.int64), int(order.lag))
