"""Steps that all ranks take together, so that they stay in step when one of them fails or stops."""

from collections.abc import Callable
from typing import Any, TypeVar

from pithedge.errors import PithedgeError
from pithedge.ranks import Ranks
from pithedge_experiments.launch.interrupts import STOP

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


def stopped(ranks: Ranks) -> bool:
    """Whether any rank has been told to stop."""
    return any(ranks.map(lambda _: STOP.is_set(), range(ranks.size)))
