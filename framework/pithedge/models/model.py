"""What a model of one's own is."""

import numpy as np

from pithedge.errors import InputError
from pithedge.extensions import blamed
from pithedge.mine.mine import Mine
from pithedge.problem import Problem


class Model:
    """A formulation that a config can name. Subclass it as a frozen dataclass; write `problem`."""

    def problem(self, mine: Mine) -> Problem:
        """Most will change the mine, and give it to `deterministic` or `scenarios`."""
        raise InputError("a model needs a method problem(self, mine) that gives one; write it")


def problem_of(model: Model, mine: Mine) -> Problem:
    with blamed(model, "problem"):
        problem = model.problem(mine.changed(blocks=mine.blocks.copy()))
        shape = mine.periods, len(mine.blocks)
        if not isinstance(problem, Problem) or problem.value.shape != shape:
            raise InputError(
                "problem gives no Problem on the mine's blocks and periods; return one from "
                "deterministic or scenarios"
            )
        _require_shapes(problem)
    return problem


def _require_shapes(problem: Problem) -> None:
    periods, blocks, routing = problem.periods, problem.blocks, problem.routing
    wanted: dict[str, tuple[np.ndarray, list[tuple[int, ...]]]] = {
        "value": (problem.value, [(periods, blocks)]),
        "discount": (problem.discount, [(periods,)]),
        "usage": (problem.usage, [(n, blocks, len(problem.rows)) for n in (periods, 1)]),
        "routing.worth": (routing.worth, [(periods, len(routing.destination))]),
    }
    for name, (array, shapes) in wanted.items():
        if np.shape(array) not in shapes or not np.isfinite(array).all():
            raise InputError(
                f"its problem's {name} has shape {np.shape(array)}; give finite numbers, of shape "
                f"{shapes[0]}"
            )
