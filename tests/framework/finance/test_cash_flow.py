"""The cash flow against closed forms, a ledger kept by hand, and numpy-financial."""

from dataclasses import replace

import numpy as np
import numpy_financial as npf
import pytest
from numpy.testing import assert_allclose

from pithedge import Finance, InputError, Limit, Product, Schedule, cash_flow, evaluate
from pithedge.risk.finance.cash_flow import OPERATING, financed
from pithedge.risk.finance.returns import internal_rates, paybacks, percentiles
from pithedge.risk.finance.sensitivity import break_even_prices, sensitivity
from ruled_mines import tiny_mine, with_mill


def flow_of(cash, finance, life=None, investment=0.0):
    revenue = np.pad(np.atleast_2d(cash).astype(float), [(0, 0), (1, 0)])
    lines = dict.fromkeys(OPERATING, 0 * revenue) | {"revenue": revenue}
    life = np.full(len(revenue), revenue.shape[1] - 1 if life is None else life)
    return financed(lines | {"investment": 0 * revenue + investment}, life, 0.1, finance)


def test_an_annuity_has_its_closed_form():
    flow = flow_of([100] * 10, Finance(400, sustaining=10, tax=0.3, depreciation=10, closure=40))
    annuity = (1 - 1.1**-10) / 0.1
    assert flow.npv == pytest.approx((90 * 0.7 + 40 * 0.3) * annuity - 40 * 0.7 / 1.1**10 - 400)
    assert (flow.payback, flow.peak_funding, flow.chance_of_loss) == (6, 400, 0)


@pytest.mark.parametrize("depreciation", [None, 1, 3, 12])
def test_random_projects_match_a_ledger_and_numpy_financial(depreciation):
    random = np.random.default_rng(depreciation or 0)
    cash, life = random.normal(60, 70, (60, 8)), random.integers(4, 9, 60)
    cash[np.arange(1, 9) > life[:, None]] = -2
    flow, compared = flow_of(cash, Finance(150, 5, 0.35, depreciation, 30), life), 0
    for k, last in enumerate(life):
        net, loss, span = [-150.0], 0.0, depreciation or last
        for t, earned in enumerate(cash[k], 1):
            earned -= 5 * (t <= last) + 30 * (t == last)
            profit = earned - 150 / span * (t <= span) - loss
            loss = max(-profit, 0)
            net.append(earned - 0.35 * max(profit, 0))
        assert_allclose(flow.lines["net"][k], net)
        assert flow.npv[k] == pytest.approx(npf.npv(0.1, net))
        if npf.irr(net) > 0 and not np.isnan(flow.irr[k]):  # else it may give the closure's root
            compared += 1
            assert flow.irr[k] == pytest.approx(npf.irr(net))
    assert compared > 20


def test_an_investment_is_paid_in_its_period_and_depreciated_after_it():
    flow = flow_of([100] * 4, Finance(tax=0.5, depreciation=2), investment=[0, 60, 0, 0, 0])
    assert_allclose(flow.lines["net"], [[0, -10, 65, 65, 50]])


@pytest.mark.parametrize(
    ("net", "rate"),
    [
        ([-100, 0, 121], 0.1),
        ([-100, 81], -0.19),
        ([-100, 300, -125], 1.5),  # the other root, −50%, is the closure's
        ([-100, 230, -132], np.nan),  # both 10% and 20%
        ([-100, -5, -5], -np.inf),
        ([0, 50, 50, -1], np.inf),
        ([100, -150], np.nan),
        ([0, 0], np.nan),
    ],
)
def test_an_irr_is_given_only_where_it_is_defined(net, rate):
    assert internal_rates(np.array([net], float))[0] == pytest.approx(rate, nan_ok=True)


def test_payback_is_when_the_sum_last_turns_positive():
    net = np.array([[-5, 6, -3, 4, 1], [-5, 6, 1, 1, -9], [0, 1, 1, 1, 1]], float)
    assert paybacks(net).tolist() == [3, np.inf, 0]


def test_a_case_that_never_pays_still_counts_in_the_percentiles():
    assert percentiles(np.array([1, 2, 3, 4, np.inf])) == [pytest.approx(1.4), 3, np.inf]


def test_a_tax_in_per_cent_is_refused():
    with pytest.raises(InputError, match=r"for 30% give 0\.3"):
        Finance(tax=30)


def sold(price=6000, recovery=0.9):
    return {"cu": Product(price, "t", recovery, selling_cost=300, royalty=0.04, payable=0.96)}


@pytest.fixture(scope="module")
def judged():
    """Its routing is by a fixed cut-off, so no price or cost changes it."""
    mine = tiny_mine(3, realisations=5, routing="cutoff", overhead=700, tonnes=Limit())
    mine = with_mill(mine, products=sold(), cutoff={"cu": 0.3}, tonnes=Limit(9000, None, 2))
    schedule = Schedule(np.where(mine.blocks.cells[:, 2], 1, 2))
    return schedule, mine, Finance(30e3, 500, 0.3, 3, 2000), evaluate(schedule, mine)


def test_the_prices_of_missed_limits_are_not_cash(judged):
    _, mine, _, evaluation = judged
    flow, dataset = cash_flow(evaluation, mine, Finance()), evaluation.dataset
    assert dataset["penalty"][:, :2].min() > 0 == dataset["penalty"][:, 2].max()
    assert_allclose(flow.lines["net"][:, 1:], dataset["cash"])
    assert not flow.lines["other_cost"].any()


def test_each_bar_of_the_tornado_is_the_study_with_that_input_changed(judged):
    schedule, mine, finance, evaluation = judged

    def npv(mine=mine, finance=finance):
        return cash_flow(evaluate(schedule, mine), mine, finance).npv.mean()

    flow = cash_flow(evaluation, mine, finance)
    bars = sensitivity(evaluation, flow, 0.2).set_index("input")["higher"]
    assert bars.to_dict() == pytest.approx(
        {
            "price of cu": npv(with_mill(mine, products=sold(price=7200))),
            "recovery": npv(with_mill(mine, products=sold(recovery=1))),
            "mining cost": npv(replace(mine, cost=3)),
            "processing cost": npv(with_mill(mine, cost=14.4)),
            "overhead and fixed cost": npv(replace(mine, overhead=840)),
            "all operating costs": npv(with_mill(replace(mine, cost=3, overhead=840), cost=14.4)),
            "capital": npv(finance=replace(finance, capital=36e3, sustaining=600)),
            "discount rate": npv(replace(mine, discount_rate=0.12)),
        }
    )
    even = sold(price=6000 * break_even_prices(evaluation, flow))
    assert npv(with_mill(mine, products=even)) == pytest.approx(0, abs=1e-4)
