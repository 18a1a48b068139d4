"""The `plans` section: a model to plan with, and a method to solve it."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import pandas as pd
from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    ValidationInfo,
    field_validator,
    model_validator,
)

from pithedge import (
    Direct,
    Exact,
    Greedy,
    Ideal,
    Method,
    Mine,
    PeriodByPeriod,
    ProgressiveHedging,
    TwoStage,
    certainty_frontier,
    chance_constrained,
    cvar_frontier,
    deterministic,
    ideal_point,
    risk_discounted,
    scenarios,
)
from pithedge.models.model import problem_of
from pithedge.problem import Problem
from pithedge.ranks import ALONE
from pithedge.workers import Workers
from pithedge_experiments.config.limits import Fraction
from pithedge_experiments.config.options import RiskConfig, built, option_names
from pithedge_experiments.config.registry import default_of, hedging_class_named
from pithedge_experiments.config.section import Section

MethodName = Literal["direct", "ph", "exact", "period-by-period", "two-stage", "greedy"]
Measure = Literal["vss", "evpi", "gap"]
Frontier = Annotated[list[Fraction], Field(min_length=2)]
Solving = dict[str, Any]  # the keyword arguments of `solve`

_METHODS: dict[str, Any] = {
    "direct": Direct,
    "ph": ProgressiveHedging,
    "exact": Exact,
    "period-by-period": PeriodByPeriod,
    "two-stage": TwoStage,
    "greedy": Greedy,
}


class Posed(NamedTuple):
    """With an `ideal`, the problem's objective is a utility, and not money."""

    problem: Problem | None  # with this rank's scenarios, or on the leading rank alone
    ideal: Ideal | None = None


def _on_leader(mine: Mine, solving: Solving, make: Callable[[Mine], Problem]) -> Problem | None:
    """For a model that needs all the realisations in one place."""
    made, whole = list[Problem](), mine.gathered()
    Workers(solving.get("ranks", ALONE)).lead(lambda: made.append(make(whole)))
    return made[0] if made else None


class Plan(Section):
    """What every plan has."""

    has_scenarios: ClassVar[bool]
    methods: ClassVar[dict[str, type]] = _METHODS

    model: str
    """What is maximised."""
    method: MethodName
    """How it is solved."""
    time_limit: PositiveFloat | None = None
    """Seconds after which the best schedule so far is taken. It makes the result vary."""
    iterations: NonNegativeInt | None = Field(default=None, validate_default=True)
    """With `ph`: the most iterations of hedging."""
    bundles: PositiveInt | None = Field(default=None, validate_default=True)
    """With `ph`: the subproblems that the scenarios are split into, and so the most ranks that
    can hedge. Default: 4 for up to 25 scenarios, 8 for up to 100, and so on."""
    seeding: NonNegativeInt | None = Field(default=None, validate_default=True)
    """With `ph`: the iterations after which W is set from the bundles' prices. 0 leaves W to the
    textbook's update. Default: 3, or 0 with a `solver`."""
    rho: PositiveFloat | Literal["growing", "spread"] | None = Field(
        default=None, validate_default=True
    )
    """With `ph`: one ρ for all variables; or `spread`, by the spread of each block's value; or
    `growing`, which starts small and grows to that. Default: `growing`, or `spread` with a
    `solver`."""
    fixing: NonNegativeInt | None = Field(default=None, validate_default=True)
    """With `ph`: fix a variable once all bundles have agreed on it for so many iterations, or never
    if 0. Default: 2, or 0 with a `solver`, a risk measure, chance constraints or exposed ore."""
    convergence: NonNegativeFloat | None = Field(default=None, validate_default=True)
    """With `ph`: stop when the mean of |x − x̄| is below this, and not when the consensus stalls."""
    bound_every: NonNegativeInt | None = Field(default=None, validate_default=True)
    """With `ph`: record hedging's own Lagrangian bound once in so many iterations, if not 0."""
    search: bool | None = Field(default=None, validate_default=True)
    """With `ph`: whether to improve the rounded consensus by search."""
    extensions: tuple[str, ...] | None = Field(default=None, validate_default=True)
    """With `ph`: names of mpi-sppy's own `Extension` classes, or of those that you register."""
    converger: str | None = Field(default=None, validate_default=True)
    """With `ph`: likewise a `Converger`, which decides when to stop."""
    options: dict[str, Any] | None = Field(default=None, validate_default=True)
    """With `ph`: more of mpi-sppy's options, for those classes to read."""
    solver: str | None = Field(default=None, validate_default=True)
    """With `exact`, `period-by-period` or `two-stage`: a solver that Pyomo knows. With `ph`: one
    that is to solve the subproblems, as MIPs of whole blocks."""
    gap: Annotated[float, Field(ge=0, lt=1)] | None = Field(default=None, validate_default=True)
    """With `exact`, `period-by-period` or `two-stage`: the relative gap at which a MIP stops.
    With `ph`: that of each subproblem."""
    benefit: Literal["block", "cone"] | None = Field(default=None, validate_default=True)
    """With `greedy`: whether a block is ranked by its own value, or by that of its cone."""
    mine: dict[str, Any] = Field(default_factory=dict)
    """Keys of the study's `mine` that differ for this plan."""
    measures: list[Measure] = Field(default_factory=list)
    """The values of the stochastic solution and of perfect information, and the true gap."""

    @field_validator("method")
    @classmethod
    def _suits_the_model(cls, method: str) -> str:
        if method == "ph" and not cls.has_scenarios:
            raise ValueError("ph hedges among scenarios, and this model has none; use direct")
        return method

    @field_validator("*")
    @classmethod
    def _suits_the_method(cls, value: Any, info: ValidationInfo) -> Any:
        option = str(info.field_name)
        owners = [name for name, method in cls.methods.items() if option in option_names(method)]
        if not owners or (method := info.data.get("method")) is None:
            return value
        if method not in owners:
            if value is not None:
                raise ValueError(f"has an effect only with method {' or '.join(owners)}; remove it")
            return None
        (field,) = (field for field in fields(cls.methods[method]) if field.name == option)
        default = default_of(field)
        if value is None and default is ...:
            raise ValueError(f"missing; add it, for the method {method}")
        return default if value is None else value

    @model_validator(mode="after")
    def _can_hedge(self) -> Self:
        if self.method == "ph":
            self.build_method()
        return self

    def build_method(self) -> Method:
        method = built(self.methods[self.method], self)
        if self.method != "ph":
            return method
        extensions = [hedging_class_named(name, "Extension") for name in method.extensions]
        converger = method.converger and hedging_class_named(method.converger, "Converger")
        return replace(method, extensions=tuple(extensions), converger=converger)

    @abstractmethod
    def pose(self, mine: Mine, solving: Solving) -> Posed:
        """`solving` is for a model that has to solve others first."""

    def trace_frontier(self, mine: Mine, posed: Posed, solving: Solving) -> pd.DataFrame | None:
        """A row for each weight, if the plan asks for a frontier."""
        return None


class DeterministicPlan(Plan):
    """The best NPV on one set of grades."""

    has_scenarios = False

    model: Literal["deterministic"]
    method: MethodName = "direct"
    basis: Literal["estimate", "mean"] = "estimate"
    """Plan on the estimate, or on the mean of the planning realisations."""

    def pose(self, mine: Mine, solving: Solving) -> Posed:
        return Posed(deterministic(mine, basis=self.basis))


class ScenariosPlan(Plan):
    """The best mean NPV over the planning realisations, or a mix of that and CVaR."""

    has_scenarios = True

    model: Literal["scenarios"]
    method: MethodName = "ph"
    cvar_weight: Fraction = 0.0
    """The share of the objective that is CVaR. The rest is the mean."""
    cvar_tail: Annotated[Fraction, Field(gt=0)] = 0.1
    """CVaR is the mean NPV of this share of the scenarios, the worst."""
    risk_rate: Fraction | None = None
    """Discounts the prices of missed limits. Default: the mine's discount rate."""
    probabilities: list[PositiveFloat] | None = None
    """A relative weight for each planning realisation. Default: all alike."""
    reduce_to: PositiveInt | None = None
    """Plan on so many of the planning realisations, chosen to stand for the rest."""
    frontier: Frontier | None = None
    """Values of `cvar_weight` at which to solve as well."""
    risk: RiskConfig | None = None
    """A risk measure to maximise in place of the mean."""

    @model_validator(mode="after")
    def _has_one_measure(self) -> Self:
        if self.risk and (self.cvar_weight or self.frontier):
            raise ValueError("risk takes the place of cvar_weight and frontier; remove one")
        return self

    def pose(self, mine: Mine, solving: Solving) -> Posed:
        options: dict[str, Any] = self._options() | {"cvar_weight": self.cvar_weight}
        options["risk"] = self.risk and self.risk.instances()[0]
        if mine.exposed_ore is None and not mine.blocks.share.is_whole:
            return Posed(scenarios(mine, **options))
        return Posed(_on_leader(mine, solving, partial(scenarios, **options)))

    def trace_frontier(self, mine: Mine, posed: Posed, solving: Solving) -> pd.DataFrame | None:
        if self.frontier is None:
            return None
        if mine.exposed_ore is not None:
            mine = mine.changed(blocks=mine.blocks.with_only(range(mine.blocks.share.count)))
        return cvar_frontier(mine, sorted(set(self.frontier)), self._options(), **solving)

    def _options(self) -> dict[str, Any]:
        return self.model_dump(include={"cvar_tail", "risk_rate", "probabilities", "reduce_to"})


class ChancePlan(Plan):
    """The best mean NPV that meets each limit on delivered ore with a given probability."""

    has_scenarios = True

    model: Literal["chance-constrained"]
    method: MethodName = "direct"
    confidence: Annotated[Fraction, Field(ge=0.5, lt=1)] = 0.9
    """The probability with which each side of each limit holds in each period."""
    form: Literal["normal", "scenarios"] = "normal"
    """Use the mean and covariance of the planning realisations, or count them."""
    joint: bool = False
    """Whether the confidence is that of all limits holding in all periods together."""
    guard: bool = True
    """Whether to add margins, so that the promise holds on unseen realisations too."""

    def pose(self, mine: Mine, solving: Solving) -> Posed:
        options = self.model_dump(include={"confidence", "form", "joint", "guard"})
        return Posed(_on_leader(mine, solving, partial(chance_constrained, **options)))


class RiskDiscountedPlan(Plan):
    """The best mix of NPV on the estimate, and of mining the surest ore first."""

    has_scenarios = False

    model: Literal["risk-discounted"]
    method: MethodName = "direct"
    risk_rate: Fraction = 0.1
    """Discounts each block's probability of being ore."""
    weights: tuple[NonNegativeFloat, NonNegativeFloat] = (1.0, 1.0)
    """Of NPV and of certainty, each as a share of the most that it can reach alone."""
    frontier: Frontier | None = None
    """Certainty's shares of the weight at which to solve as well."""

    @field_validator("weights")
    @classmethod
    def _weigh_something(cls, weights: tuple[float, float]) -> tuple[float, float]:
        if not any(weights):
            raise ValueError("both are 0; raise one")
        return weights

    def pose(self, mine: Mine, solving: Solving) -> Posed:
        third = self.time_limit and self.time_limit / 3
        ideal = ideal_point(mine, self.risk_rate, **solving | {"time_limit": third})
        return Posed(risk_discounted(mine, self.risk_rate, ideal, self.weights), ideal)

    def trace_frontier(self, mine: Mine, posed: Posed, solving: Solving) -> pd.DataFrame | None:
        if self.frontier is None or posed.ideal is None:
            return None
        return certainty_frontier(
            mine, self.risk_rate, posed.ideal, sorted(set(self.frontier)), **solving
        )


class OwnModelPlan(Plan):
    """A subclass for each registered model has that model's fields as keys."""

    has_scenarios = True
    described_class: ClassVar[type]

    method: MethodName = "direct"

    def pose(self, mine: Mine, solving: Solving) -> Posed:
        model = built(self.described_class, self)
        return Posed(_on_leader(mine, solving, partial(problem_of, model)))


PLANS = DeterministicPlan, ScenariosPlan, ChancePlan, RiskDiscountedPlan
AnyPlan = Annotated[
    DeterministicPlan | ScenariosPlan | ChancePlan | RiskDiscountedPlan,
    Field(discriminator="model"),
]
