"""A test of anyone's rule, risk measure, model or method, as `check_estimator` is of an estimator.

On small mines, `direct`, `ph` and `exact` each give a checked schedule and a bound. No method
may beat another's bound, and a rule's plan must earn in `evaluate` what its model promised.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from pithedge.errors import CheckError, InfeasibleError, InputError
from pithedge.extensions import described
from pithedge.mine.blocks import Blocks
from pithedge.mine.economics import Destination, Product
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine, Rule
from pithedge.mine.slopes import Slope
from pithedge.models.deterministic import deterministic
from pithedge.models.model import Model, problem_of
from pithedge.models.scenarios import scenarios
from pithedge.problem import Problem, RiskMeasure
from pithedge.risk.evaluation import evaluate
from pithedge.solvers.methods.direct import Direct
from pithedge.solvers.methods.exact import Exact
from pithedge.solvers.methods.method import Method
from pithedge.solvers.methods.ph import ProgressiveHedging
from pithedge.solvers.solve import Result, solve

Extension = Rule | RiskMeasure | Model | Method

# The usual level and the unit of each grade that the small mines have.
_GRADES = {"cu": (0.6, "%"), "au": (0.4, "g/t"), "silica": (40.0, "%"), "sulphur": (2.0, "%")}


def verify_extension(thing: Extension, mines: Mine | Sequence[Mine] | None = None) -> None:
    """Raise InputError, naming the class and the fault, unless it passes.

    By default there is one mine, with 3 periods, the destinations `mill` and `leach`, and 4
    realisations of `cu`, `au`, `silica` and `sulphur` in 24 blocks of about 2,700 t. If it needs
    others, give your own `mines`, of up to a few hundred blocks.
    """
    if not isinstance(thing, Extension):
        raise InputError(
            f"{described(thing)} is no extension; give an instance of a Rule, RiskMeasure, Model "
            "or Method"
        )
    given = _small_mine() if mines is None else mines
    solved = 0
    for mine in [given] if isinstance(given, Mine) else given:
        try:
            for problem, judged in _problems(thing, mine):
                results = _results(thing, problem)
                if faults := [*_disagreements(results), *_unkept(results, judged)]:
                    raise CheckError(faults)
                solved += bool(results)
        except CheckError as error:
            raise InputError(f"{described(thing)}: {'; '.join(error.faults)}") from None
    if not solved:
        raise InputError(f"{described(thing)} allows no schedule of these mines; give other mines")


def _problems(thing: Extension, mine: Mine) -> Iterator[tuple[Problem, Mine | None]]:
    """Each with the mine on which `evaluate` must give its objective, if there is one."""
    if isinstance(thing, Rule):
        mine = mine.changed(rules=[*mine.rules, thing])
    if isinstance(thing, Model):
        yield problem_of(thing, mine), None
    elif isinstance(thing, RiskMeasure):
        yield scenarios(mine, risk=thing), None
    else:
        plain = not (mine.stockpiles or mine.exposed_ore or mine.blocks.actual)
        estimated = mine.changed(blocks=replace(mine.blocks, realisations={}, actual={}))
        yield deterministic(mine), estimated if plain else None
        if mine.blocks.realisation_count:
            yield scenarios(mine), mine if plain else None


def _results(thing: Extension, problem: Problem) -> dict[str, Result]:
    """Empty if no schedule exists. A heuristic that finds none is left out, unless it is tested."""
    methods: dict[str, Method] = {"exact": Exact(gap=1e-3)}
    methods |= {} if problem.cycles else {"direct": Direct(), "ph": ProgressiveHedging()}
    methods |= {type(thing).__name__: thing} if isinstance(thing, Method) else {}
    results: dict[str, Result] = {}
    for name, method in methods.items():
        try:
            results[name] = solve(problem, method)
        except InfeasibleError as error:
            if not results:
                break
            if method is thing or (error.obstacle and error.obstacle.proven):
                raise CheckError([f"exact finds a schedule, but under {name} {error}"]) from None
    if isinstance(thing, Method) and results:
        first, again = results[type(thing).__name__], solve(problem, thing)
        if (first.schedule.period != again.schedule.period).any():
            raise CheckError(["one seed gives two schedules; draw from tools.random alone"])
    return results


def _disagreements(results: dict[str, Result]) -> Iterator[str]:
    for (name, result), (other, proof) in permutations(results.items(), 2):
        if result.objective > proof.bound + 1e-5 * max(abs(proof.bound), 1):
            yield f"{name} reaches {result.objective:,.2f}, above the bound of {other}"


def _unkept(results: dict[str, Result], mine: Mine | None) -> Iterator[str]:
    for name, result in results.items() if mine else ():
        assert mine is not None
        earned = evaluate(result.schedule, mine).npv_mean
        if abs(earned - result.objective) > 1e-4 * max(abs(earned), 1):
            yield (
                f"the plan of {name} promises {result.objective:,.2f} and earns {earned:,.2f} on "
                "the same grades; its terms must be the same in every call"
            )


def _small_mine() -> Mine:
    rng, cells = np.random.default_rng(0), np.array(list(np.ndindex(4, 2, 3)), dtype=float)
    tonnes = rng.uniform(2500, 2900, count := len(cells))
    estimate = {g: level * rng.lognormal(-0.1, 0.4, count) for g, (level, _) in _GRADES.items()}
    blocks = Blocks(
        *(10 * cells + 5, (10, 10, 10), tonnes, estimate),
        units={grade: unit for grade, (_, unit) in _GRADES.items()},
        realisations={g: own * rng.lognormal(0, 0.3, (4, count)) for g, own in estimate.items()},
        ore_probability=rng.random(count),
    )
    rate = tonnes.sum() / 3
    sold = {"cu": Product(6000, recovery=0.9), "au": Product(30, "g", 0.6)}
    mill = Destination(28, sold, Limit(0.3 * rate, 0.5 * rate, shortfall_cost=5))
    leach = Destination(12, {"cu": Product(6000, recovery=0.4)}, Limit(max=0.2 * rate))
    slope = Slope(pattern="1:5")
    return Mine(
        blocks, {"mill": mill, "leach": leach}, 3, slope, cost=3, tonnes=Limit(max=0.8 * rate)
    )
