"""When the builds cannot be made: what prevents it, and the nearest that can be."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from pithedge.operations.blending.builds.check import Movements
from pithedge.operations.blending.builds.model import TONNES, Scope
from pithedge.operations.blending.builds.movements import movements_of
from pithedge.operations.blending.builds.search import Method, relaxed_model
from pithedge.operations.blending.builds.settling import Settler
from pithedge.operations.blending.builds.sifting import sift
from pithedge.operations.blending.builds.site import Build, Site
from pithedge.operations.blending.window import Window

_NO_MISS = 1e-7


class Easing(NamedTuple):
    """Builds that can be made, and how they fall short of those that were ordered."""

    builds: dict[str, Build]  # without any that can have no tonnes at all
    misses: list[str]
    distance: float  # the sum of the relative misses
    dug: np.ndarray  # (block,) a mask of the blocks that make them, with all that cover those
    proven: bool = False  # that something must be missed
    movements: Movements | None = None


def easings_of(scope: Scope, method: Method) -> list[Easing]:
    """The nearest builds that keep the grades, and that keep the tonnes. The nearer comes first."""
    easings: list[Easing] = []
    for keep_grades in (True, False):
        easing = _ease(scope, method, keep_grades)
        if easing and not easing.misses:
            return [easing]
        if easing and easing.misses not in [other.misses for other in easings]:
            easings.append(easing)
    easings.sort(key=lambda easing: easing.distance)
    return easings[:1] + [other for other in easings[1:] if _is_a_choice(other, scope.site)]


def _is_a_choice(easing: Easing, site: Site) -> bool:
    """Whether it makes every build, and keeps all the tonnes or all the grades."""
    pairs = [(easing.builds[name], site.builds[name]) for name in easing.builds]
    tonnes = all(eased.tonnes == ordered.tonnes for eased, ordered in pairs)
    grades = all(eased.grades == ordered.grades for eased, ordered in pairs)
    return (tonnes or grades) and len(pairs) == len(site.builds)


def _ease(scope: Scope, method: Method, keep_grades: bool) -> Easing | None:
    method.progress("looking for the nearest build")
    site = quick = scope.site
    if not scope.slopes:  # time is no object, so one excavator will do
        name, excavator = next(iter(site.excavators.items()))
        builds = {key: replace(b, positions={}) for key, b in site.builds.items()}
        fleet = {name: replace(excavator, penalty=0)}
        quick = replace(site, excavators=fleet, builds=builds, travel="share")
    wide = replace(scope, site=replace(quick, travel="share"))
    ranking = sift(wide, lambda few: _elastic(few, keep_grades), method.highs)
    short = replace(scope, site=quick, blocks=ranking.shortlist(10 if quick.routed else 60))
    m = _elastic(short, keep_grades)
    relaxed = method.highs.mip(m, method.gap, enough=ranking.bound * (1 + 2 * method.gap))
    settler = Settler(m, short, method.highs, method.gap)
    if relaxed.found:
        settler.settle("iterate", method.levels, relaxed.value * (1 + 2 * method.gap) + _NO_MISS)
    if settler.value == math.inf:
        return None
    settler.tidy()
    easing = _read(m, short, site)._replace(proven=ranking.bound > 1e3 * _NO_MISS)
    whole = scope.slopes and len(easing.builds) == len(site.builds)
    return easing._replace(movements=movements_of(m, short)) if whole else easing


def _elastic(scope: Scope, keep_grades: bool) -> pyo.ConcreteModel:
    """The model that minimises relative misses. An earlier build counts for a little more."""
    m, misses = relaxed_model(scope), []
    for b, build in enumerate(scope.site.builds.values()):
        weights = [1e3 if not keep_grades else 1.0]
        for grade, unit in zip(scope.site.grades, scope.units[1:], strict=True):
            window = build.grades.get(grade, Window())
            size = min(abs(window.min), abs(window.max))
            weights.append(
                0.0 if keep_grades else min(unit / size if 0 < size < math.inf else 1, 10)
            )
        priority = 100 * 0.99**b * scope.units[TONNES] / build.tonnes.min
        for miss, weight in [*zip(m.miss[b, :], weights, strict=True), (m.unexposed[b], 1e-3)]:
            miss.setub(None if weight else 0)
            misses.append(priority * weight * miss)
    m.objective.set_value(sum(misses))
    return m


def _read(m: pyo.ConcreteModel, scope: Scope, site: Site) -> Easing:
    builds, misses, distance = {}, [], 0.0
    for b, (name, build) in enumerate(site.builds.items()):
        feed = np.array([pyo.value(m.feed[b, c]) for c in m.contents])
        tonnes, grades, changes = feed[TONNES] * scope.units[TONNES], dict(build.grades), []
        if m.miss[b, TONNES].value > _NO_MISS:
            tonnes = _rounded(tonnes, math.floor) if feed[TONNES] > _NO_MISS else 0
            changes.append(f"{tonnes:,.0f} t against a min of {build.tonnes.min:,.0f} t")
            distance += 1 - tonnes / build.tonnes.min if tonnes else 1e6
            build = replace(build, tonnes=Window(tonnes, build.tonnes.max)) if tonnes else build
        for c, grade in enumerate(site.grades, 1):
            if tonnes and m.miss[b, c].value > _NO_MISS:
                value = feed[c] / feed[TONNES] * scope.units[c]
                side = "min" if value < grades[grade].min else "max"
                rounding = math.floor if side == "min" else math.ceil
                limit, value = getattr(grades[grade], side), _rounded(value, rounding)
                changes.append(f"{grade} {value:g} against a {side} of {limit:g}")
                distance += abs(value - limit) / max(abs(limit), abs(value))
                grades[grade] = replace(grades[grade], **{side: value})
        if build.exposed and m.unexposed[b].value > _NO_MISS:
            wanted = build.exposed.tonnes
            exposed = _rounded(wanted - m.unexposed[b].value * scope.units[TONNES], math.floor)
            changes.append(f"{exposed:,.0f} t of exposed ore against a min of {wanted:,.0f} t")
            distance += 1 - exposed / wanted
            build = replace(build, exposed=replace(build.exposed, tonnes=exposed))
        if tonnes:
            builds[name] = replace(build, grades=grades)
        if changes:
            within = f" in {build.hours:g} hours" if build.hours < math.inf and scope.slopes else ""
            misses.append(f"{name} can have {' and '.join(changes)}{within}")
    dug = np.zeros(len(site.pit.blocks), bool)
    for shares in (m.gone, m.exposed):
        dug[scope.blocks[[i for (_, i), share in shares.items() if share.value > 1e-9]]] = True
    return Easing(builds, misses, distance, site.pit.precedence.cone(dug))


def _rounded(value: float, rounding: Callable[[float], int]) -> float:
    """To four figures, on the side that can be met."""
    if value < 1e-9:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(value)) - 3)
    return float(f"{rounding(round(value / step, 6)) * step:.4g}")
