"""One rank solves a problem, and calls on the others for the steps that can be shared."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from pithedge.errors import PithedgeError
from pithedge.ranks import ALONE, Ranks

T = TypeVar("T")


class _Call(NamedTuple):
    task: Callable[..., Any]
    size: int


class Workers:
    def __init__(self, ranks: Ranks = ALONE) -> None:
        self._ranks, self._at_a_task = ranks, False

    @property
    def size(self) -> int:
        return self._ranks.size

    def lead(self, work: Callable[[], T], *own: Any) -> T:
        """The leader does the work. The rest serve it, and get its result or its PithedgeError.

        They pass their `own` things to each task. Any other failure, and any within a task, is
        raised at once and on that rank alone, which must then end the job.
        """
        outcome: Any = None
        if self._ranks.leads:
            try:
                outcome = work()
            except PithedgeError as error:
                if self._at_a_task or self.size == 1:
                    raise
                outcome = error
        while isinstance(told := self._ranks.from_leader(lambda: outcome), _Call):
            self._do(told, own)
        if isinstance(told, PithedgeError):
            raise told
        return outcome if self._ranks.leads else told

    def call(self, task: Callable[..., Any], count: int, *own: Any) -> None:
        """Have the first `count` ranks do `task(those ranks, *own)`. It is sent as a pickle."""
        self._at_a_task = True
        self._ranks.from_leader(lambda: _Call(task, count))
        self._do(_Call(task, count), own)
        self._at_a_task = False

    def _do(self, call: _Call, own: tuple) -> None:
        with self._ranks.first(call.size) as ranks:
            if ranks:
                call.task(ranks, *own)
