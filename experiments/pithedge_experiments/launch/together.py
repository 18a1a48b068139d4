"""Steps that all ranks take together, so that they stay in step when one of them fails or stops."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from pithedge.errors import PithedgeError
from pithedge.ranks import Ranks
from pithedge_experiments.launch.interrupts import STOP
from pithedge_experiments.progress import recorded_notices

T = TypeVar("T")


def on_leader(ranks: Ranks, work: Callable[[], T], sent: Callable[[T], Any] = lambda x: x) -> T:
    """The leader does the work, and the rest get what is `sent`. If it fails, they all raise."""
    if ranks.size == 1:
        return work()
    result: Any = None
    failure: Exception | None = None

    def attempt() -> tuple[Any, str | None]:
        nonlocal result, failure
        try:
            result = work()
            return sent(result), None
        except Exception as error:
            failure = error
            return None, f"rank 0 failed: {error}"

    received, complaint = ranks.from_leader(attempt)
    if complaint:
        raise failure or PithedgeError(complaint)
    return result if ranks.leads else received


@contextmanager
def notices_relayed(ranks: Ranks) -> Iterator[None]:
    """Only the leader prints, so afterwards it gives the notices that only others have given."""
    if ranks.size == 1:
        yield
        return
    with recorded_notices() as own:
        yield
    for level, message in dict.fromkeys(ranks.pooled(own)):
        if (level, message) not in own:
            logging.getLogger("pithedge_experiments").log(level, "%s", message)


def stopped(ranks: Ranks) -> bool:
    """Whether any rank has been told to stop."""
    return any(ranks.map(lambda _: STOP.is_set(), range(ranks.size)))
