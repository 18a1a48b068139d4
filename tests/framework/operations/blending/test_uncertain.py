from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import erf

from pithedge import InfeasibleError, InputError
from pithedge.operations.blending import (
    Belief,
    Digging,
    Face,
    Feedback,
    Heuristic,
    Window,
    WorkingPit,
    adaptive,
    heuristic_cones,
    try_rule,
)
from pithedge.operations.blending.uncertain.belief import Posterior
from pithedge.operations.blending.uncertain.cones import cones
from pithedge.operations.blending.uncertain.trials import hit_rate, lead

HEURISTICS = Heuristic("decreasing"), Heuristic("increasing")


def correlated(centroids, mean, rng):
    deviation = rng.uniform(0.7, 3, len(mean))
    correlation = 0.8 * np.exp(-cdist(centroids, centroids) / 30) + 0.2 * np.eye(len(mean))
    return Belief(mean, correlation * np.outer(deviation, deviation))


@pytest.mark.parametrize(
    ("heuristic", "late", "early", "at_93"), [(0, 1, 3, 0.7010), (1, 3, 1, 0.4947)]
)
def test_the_probability_of_feasibility_is_equation_12(case_study, heuristic, late, early, at_93):
    table = heuristic_cones(case_study, HEURISTICS[heuristic], "fe", z=2.32).set_index("blocks")
    n = np.arange(81, 101)
    half_width = 10 - 2.32 * np.sqrt(100 - n) * late + 3 * (100 - n)
    expected = erf(half_width / np.sqrt(2 * ((n - 60) * late**2 + 60 * early**2)))
    assert table.loc[n, "probability"].to_numpy() == pytest.approx(expected)
    assert table.loc[93, "probability"] == pytest.approx(at_93, abs=5e-5)


def test_the_cones_agree_with_monte_carlo_for_any_masses_grades_and_correlation():
    rng = np.random.default_rng(0)
    mass, belief = (
        rng.uniform(1, 9, 12),
        correlated(rng.uniform(0, 99, (12, 2)), rng.uniform(58, 63, 12), rng),
    )
    table = cones(mass, belief, Window(59.5, 61), low=55, high=64, draws=40_000)
    metal = rng.multivariate_normal(belief.mean, belief.covariance, 40_000) * mass
    so_far = metal.cumsum(axis=1) / mass.cumsum()
    inside = ((so_far >= table["min"].to_numpy()) & (so_far <= table["max"].to_numpy())).mean(
        axis=0
    )
    assert table["deviation"].to_numpy() == pytest.approx(so_far.std(axis=0), rel=0.02)
    assert table["probability"].to_numpy() == pytest.approx(inside, abs=0.01)
    assert table["simulated"].to_numpy() == pytest.approx(inside, abs=0.015)
    rich = (metal - mass * belief.mean + mass * 64)[:, 8:].sum(axis=1)
    saved = (table["min"][7] * mass[:8].sum() + rich) / mass.sum() >= 59.5
    assert [saved.mean(), table["rescued"][7]] == pytest.approx([0.99, 0.99], abs=0.003)


@pytest.mark.parametrize(
    ("heuristic", "opening"), [(0, [20, 0, 0, 20, 20, 20]), (1, [20, 20, 20, 20, 0, 0])]
)
def test_the_heuristics_use_the_types_of_block_that_the_paper_names(case_study, heuristic, opening):
    types = try_rule(case_study, HEURISTICS[heuristic], case_study.draw(5)).blocks // 20
    for build in types:
        assert np.bincount(build[:80], minlength=6).tolist() == opening
        assert set(build[80:]) <= {1 + 3 * heuristic, 2 + 3 * heuristic}


def test_revealing_grades_one_by_one_is_gaussian_conditioning():
    rng = np.random.default_rng(1)
    prior = correlated(rng.uniform(0, 60, (9, 2)), rng.uniform(55, 65, 9), rng)
    posterior, seen, grades = Posterior(prior, 1), [4, 0, 7], np.array([61.0, 52, 66])
    for block, grade in zip(seen, grades, strict=True):
        posterior.reveal(np.array([block]), np.array([grade]))
    gain = prior.covariance[:, seen] @ np.linalg.inv(prior.covariance[np.ix_(seen, seen)])
    covariance, weights = prior.covariance - gain @ prior.covariance[seen], rng.uniform(size=9)
    assert posterior.mean[0] == pytest.approx(prior.mean + gain @ (grades - prior.mean[seen]))
    assert posterior.variance[0] == pytest.approx(np.diag(covariance))
    assert posterior.covariance_with(weights[None])[0] == pytest.approx(covariance @ weights)


def test_ten_realisations_give_a_better_covariance_than_their_own(small_pit):
    rng, centroids = np.random.default_rng(2), small_pit((8, 8, 2)).blocks.centroids
    true = correlated(centroids, np.full(128, 60.0), rng)
    sims = true.draw(10, rng)
    learnt = Belief.from_realisations(sims, true.mean, centroids).covariance
    assert np.linalg.eigvalsh(learnt).min() > 0
    error, raw = (np.linalg.norm(c - true.covariance) for c in (learnt, np.cov(sims.T)))
    assert error < 0.6 * raw


@pytest.fixture
def in_pit(small_pit):
    """A face that was learnt from 20 realisations, and 200 others to be true."""
    rng, blocks = np.random.default_rng(3), small_pit((6, 6, 3)).blocks
    sims = correlated(blocks.centroids, blocks.estimate["fe"], rng).draw(220, rng)
    pit = WorkingPit(replace(blocks, realisations={"fe": sims[:20]}))
    face = Face.in_pit(pit, (30, 30), 20e3, {"fe": Window(59.8, 60.2)}, ore={"fe": Window(53)})
    return face, {"fe": sims[20:, face.ids]}, blocks.cells[face.ids]


def test_the_policy_beats_both_heuristics_on_correlated_grades_and_keeps_the_slopes(in_pit):
    face, truth, cells = in_pit
    ours = try_rule(face, adaptive, truth)
    for heuristic in HEURISTICS:
        assert lead([ours.on_target], [try_rule(face, heuristic, truth).on_target]).low > 0
    step = cells[None] - cells[:, None]
    above = (step[..., 2] > 0) & (abs(step[..., :2]).max(axis=2) <= step[..., 2])
    assert above[ours.blocks[ours.blocks >= 0]].any()
    for build in ours.blocks:
        for turn, block in enumerate(build[build >= 0]):
            assert set(np.flatnonzero(above[block])) <= set(build[:turn])


def test_the_policy_ends_nearer_the_target_than_both_heuristics_on_their_case(case_study):
    truth = case_study.draw(150)
    errors = [
        abs(try_rule(case_study, r, truth).grades["fe"] - 60).mean()
        for r in (adaptive, *HEURISTICS)
    ]
    assert errors[0] < 0.8 * min(errors[1:])


def test_a_grade_changes_no_choice_until_its_block_is_dug(in_pit):
    face, truth, _ = in_pit
    truth = truth["fe"][:20]
    before = try_rule(face, adaptive, {"fe": truth}).blocks
    other = truth + 5
    np.put_along_axis(
        other, before[:, :8], np.take_along_axis(truth, before[:, :8], axis=1), axis=1
    )
    after = try_rule(face, adaptive, {"fe": other}).blocks
    assert (after[:, :9] == before[:, :9]).all()
    assert (after[:, 9:] != before[:, 9:]).any(axis=1).all()


def test_a_covered_block_cannot_be_dug(in_pit):
    face = in_pit[0]
    with pytest.raises(InputError, match="still covered"):
        Digging(face).dig(face.covers.any(axis=1).argmax()[None], {"fe": np.array([60.0])})


def test_an_order_for_more_than_there_is_cannot_be_made(case_study):
    with pytest.raises(InfeasibleError, match="960,000 t against an order of 1,000,000 t"):
        replace(case_study, order=1e6)


def test_intervals_are_newcombes_and_copies_of_a_face_do_not_narrow_them():
    # Newcombe 1998, Stat. Med. 17: 56/70 against 48/80.
    first, second = np.arange(70) < 56, np.arange(80) < 48
    assert lead([first], [second]) == pytest.approx((0.2, 0.0524, 0.3339), abs=1e-4)
    assert hit_rate([first] * 5) == pytest.approx(hit_rate([first]))


def test_feedback_makes_up_for_an_assay_and_with_updated_beliefs_foresees_the_next():
    covariance = np.eye(3)
    covariance[0, 1] = covariance[1, 0] = 0.95
    belief = Belief(np.array([60.0, 61.5, 61.0]), covariance)
    digging = Digging(Face(2, {"fe": Window(59.9, 60.1)}, np.ones(3), {"fe": belief}))
    digging.dig(np.array([0]), {"fe": np.array([58.0])})
    assert (Feedback()(digging)[0], Feedback(updated=True)(digging)[0]) == (1, 2)
