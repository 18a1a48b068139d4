"""The `plans` section: a model to plan with, and a method to solve it.

To offer a new model, subclass `Plan` with its options and add it to `AnyPlan`.
"""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, PositiveFloat, PositiveInt, ValidationInfo, field_validator

from pithedge import Direct, Exact, Mine, ProgressiveHedging, deterministic, scenarios
from pithedge.problem import Problem
from pithedge_experiments.config.section import Section

MethodName = Literal["direct", "ph", "exact"]

_METHODS = {"direct": Direct, "ph": ProgressiveHedging, "exact": Exact}
_METHOD_OF_OPTION = {"iterations": "ph", "solver": "exact", "gap": "exact"}


class Plan(Section):
    """What every plan has."""

    has_scenarios: ClassVar[bool]

    model: str
    """What is maximised."""
    method: MethodName
    """How it is solved."""
    time_limit: PositiveFloat | None = None
    """Seconds after which the best schedule so far is taken. It makes the result vary."""
    iterations: PositiveInt | None = Field(default=None, validate_default=True)
    """With `ph`: the most iterations of hedging."""
    solver: str | None = Field(default=None, validate_default=True)
    """With `exact`: a solver that Pyomo knows."""
    gap: Annotated[float, Field(ge=0, lt=1)] | None = Field(default=None, validate_default=True)
    """With `exact`: the relative gap at which to stop."""
    mine: dict[str, Any] = Field(default_factory=dict)
    """Keys of the study's `mine` that differ for this plan."""

    @field_validator("method")
    @classmethod
    def _suits_the_model(cls, method: str) -> str:
        if method == "ph" and not cls.has_scenarios:
            raise ValueError("ph hedges among scenarios, and this model has none; use direct")
        return method

    @field_validator(*_METHOD_OF_OPTION)
    @classmethod
    def _suits_the_method(cls, value: Any, info: ValidationInfo) -> Any:
        option = str(info.field_name)
        owner = _METHOD_OF_OPTION[option]
        if info.data.get("method", owner) == owner:
            return getattr(_METHODS[owner](), option) if value is None else value
        if value is not None:
            raise ValueError(f"has an effect only with method {owner}; remove it")
        return None

    def build_method(self) -> Direct | ProgressiveHedging | Exact:
        options = [option for option, owner in _METHOD_OF_OPTION.items() if owner == self.method]
        return _METHODS[self.method](**{option: getattr(self, option) for option in options})

    @abstractmethod
    def build_problem(self, mine: Mine) -> Problem: ...


class DeterministicPlan(Plan):
    """The best NPV on one set of grades."""

    has_scenarios = False

    model: Literal["deterministic"]
    method: MethodName = "direct"
    basis: Literal["estimate", "mean"] = "estimate"
    """Plan on the estimate, or on the mean of the planning realisations."""

    def build_problem(self, mine: Mine) -> Problem:
        return deterministic(mine, basis=self.basis)


class ScenariosPlan(Plan):
    """The best mean NPV over the planning realisations."""

    has_scenarios = True

    model: Literal["scenarios"]
    method: MethodName = "ph"

    def build_problem(self, mine: Mine) -> Problem:
        return scenarios(mine)


AnyPlan = Annotated[DeterministicPlan | ScenariosPlan, Field(discriminator="model")]
