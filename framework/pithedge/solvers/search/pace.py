"""How many moves a walk may make. A kernel cannot watch the clock, so it is sized beforehand."""

from pithedge.solvers.parallel.run import Run

FEWEST, FIRST = 2000, 50_000  # moves in any walk that is cut short, and before the pace is known
MARGIN = 0.7  # the share of the time left that the walks are planned to take


class Pace:
    """For walks in a row on one thread. Each is timed from one call to the next."""

    def __init__(self, run: Run, first: float = FIRST) -> None:
        self.run, self._first = run, first
        self._last: tuple[float, int] | None = None  # when it began, and its moves

    def moves(self, wanted: int, share: float) -> int:
        """As many as are wanted, or as fit in that share of the time that is left."""
        run, now = self.run, self.run.seconds
        fitting = float(wanted)
        if run.timed or run.interrupted:
            left = run.spare_seconds if run.past(1) else run.seconds_until(1)
            fitting = self._first
            if self._last:
                began, made = self._last
                fitting = MARGIN * share * left * max(made, FEWEST) / max(now - began, 1e-9)
        moves = int(min(wanted, max(fitting, FEWEST)))
        self._last = now, moves
        return moves
