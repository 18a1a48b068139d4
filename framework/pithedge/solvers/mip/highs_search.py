"""HiGHS's search of one MIP, which reports each better solution and bound as it goes.

Run as a script, it reads a model from standard input and writes the reports to standard output, as
pickles. It imports nothing of pithedge, so as to start at once.
"""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

# A solution or None, a bound below, and at last "optimal", "infeasible" or HiGHS's own words.
Report = tuple[np.ndarray | None, float, str | None]
_Status = highspy.HighsModelStatus
_ENDINGS = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnboundedOrInfeasible: "infeasible",
}


def minimise(
    model: dict[str, Any], report: Callable[[Report], None], stop: Callable[[], bool]
) -> None:
    """`model` has the arguments of HiGHS's own calls, the `gap`, and a `start` or None."""
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": model["gap"]}.items():
        highs.setOptionValue(option, value)
    highs.addCols(*model["columns"])
    highs.addRows(*model["rows"])
    highs.changeColsIntegrality(*model["whole"])
    highs.changeObjectiveOffset(model["offset"])
    if model["start"] is not None:
        highs.setSolution(*model["start"])
    bound = -np.inf

    def watch(event: highspy.HighsCallbackEvent) -> None:
        nonlocal bound
        if event.data_out.mip_dual_bound > bound:
            report((None, bound := event.data_out.mip_dual_bound, None))
        event.interrupt(stop())

    highs.cbMipInterrupt.subscribe(watch)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: report((np.array(event.data_out.mip_solution), bound, None))
    )
    highs.run()
    info, status = highs.getInfo(), highs.getModelStatus()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    bound = info.mip_dual_bound if status in (_Status.kOptimal, _Status.kInterrupt) else bound
    ending = _ENDINGS.get(status, highs.modelStatusToString(status))
    report((np.array(highs.getSolution().col_value) if found else None, bound, ending))


def _serve() -> None:
    """The parent decides when to stop. If it dies, its end of the pipe closes."""

    def send(report: Report) -> None:
        pickle.dump(report, reports)
        reports.flush()

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    for name in ("SIGINT", "SIGTERM", "SIGUSR1"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever HiGHS prints must not land among the pickles
    model = pickle.load(sys.stdin.buffer)
    threading.Thread(target=end_with_parent, daemon=True).start()
    minimise(model, send, lambda: False)


if __name__ == "__main__":
    _serve()
