"""What a model of one's own is."""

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
    return problem
