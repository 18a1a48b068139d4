"""The solution methods of Amaya, Ferland and Jélvez (2017). Their monolithic MIP is `Exact`."""

from pithedge.solvers.methods.greedy import Greedy
from pithedge.solvers.methods.period_by_period import PeriodByPeriod, TwoStage

__all__ = ["Greedy", "PeriodByPeriod", "PublishedMethod", "TwoStage"]

PublishedMethod = Greedy | PeriodByPeriod | TwoStage
