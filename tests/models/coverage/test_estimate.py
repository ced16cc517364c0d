import math

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import spl_engine
from spl_engine.models.coverage.charts import trade_offs
from spl_engine.models.coverage.estimate import plain_of
from tests.models.coverage.studies import on_a_line, tiers

PAPER = {
    "coverage.area_km2": 200_000,
    "coverage.tiers": tiers((100, 0.5), (50, 0.5)),
    "coverage.demand": 5 * 365,
    "coverage.fill_rate": 0.98,
}


def cost_case(order, holding, per_km):
    costs = {"coverage.order_cost": order, "coverage.holding_cost": holding, "travel.cost_per_km": per_km}
    return on_a_line(PAPER | costs | {"coverage.demand": 10_000})


@pytest.mark.parametrize(("strict", "stock"), [(0.1, 54), (0.2, 70), (0.9, 62)])
def test_the_papers_facilities_and_stock(strict, stock):
    study = on_a_line(PAPER | {"coverage.tiers": tiers((100, 1 - strict), (50, strict))})
    estimate = spl_engine.solve(study, "coverage").to_dict()["estimate"]
    assert estimate["nested"]["facilities_by_tier"] == pytest.approx([7.698, 30.79], rel=1e-4)
    assert (
        estimate["flat"]["facilities"] == estimate["nested"]["facilities"] == pytest.approx(30.79, rel=1e-4)
    )
    assert (estimate["flat"]["base_stock"], estimate["nested"]["base_stock"]) == (62, stock)


@pytest.mark.parametrize(
    ("case", "costs", "winner"),
    [
        ((500, 50, 0.01), [124_080.6, 3_039.9, 114_850.9, 4_559.9], "nested"),
        ((100, 10, 0.2), [24_816.1, 60_798.6, 22_970.2, 91_198.0], "flat"),
    ],
)
def test_the_papers_cost_cases(case, costs, winner):
    plain = plain_of(cost_case(*case))
    found = [
        cost
        for guess in (plain.flat(), plain.nested())
        for cost in (guess.inventory_cost, guess.transport_cost)
    ]
    assert found == pytest.approx(costs, abs=0.06)
    assert plain.central().inventory_cost == pytest.approx(math.sqrt(2 * case[0] * case[1] * 10_000))
    chart = trade_offs(plain)[0]
    assert f"At 50%, {winner} is cheaper" in chart.caption
    assert [line.name for line in chart.series] == ["Flat", "Nested", "One central depot"]
    assert chart.series[1].y[10] == pytest.approx(sum(costs[2:]), abs=0.2)
    assert chart.series[1].y[-1] == pytest.approx(sum(costs[:2]), abs=0.2)


def test_three_tiers_follow_the_papers_table_of_demand():
    area = 1.5 * math.sqrt(3) * 100**2  # So that 1, 4 and 16 facilities offer the tiers.
    changes = {"coverage.area_km2": area, "coverage.tiers": tiers((100, 0.2), (50, 0.4), (25, 0.4))}
    nested = plain_of(cost_case(1, 0.5, 1).with_settings(changes)).nested()
    assert nested.facilities_by_tier == pytest.approx((1, 4, 16))
    assert nested.inventory_cost == pytest.approx(3250**0.5 + 3 * 1250**0.5 + 12 * 250**0.5)
    assert nested.transport_cost == pytest.approx(0.60799 * 50 * 10_000, rel=1e-5)


@given(st.floats(0, 1), st.floats(1.01, 9))
def test_nesting_saves_inventory_and_costs_transport(share, ratio):
    plain = plain_of(on_a_line(PAPER | {"coverage.tiers": tiers((50 * ratio, 1 - share), (50, share))}))
    assert plain.nested().inventory_cost <= plain.flat().inventory_cost * (1 + 1e-12)
    assert plain.nested().transport_cost >= plain.flat().transport_cost * (1 - 1e-12)


def test_hours_area_and_demand_come_from_the_study():
    travel = {"travel.speed_kmh": 80, "travel.detour": 1.2, "travel.handling_hours": 0.5}
    region = {"geometry": [shapely.box(0, 0, 300, 200)]}
    plain = plain_of(on_a_line(travel | {"coverage.tiers": tiers((2, 1), unit="hours")}, region=region))
    assert (plain.radii[0], plain.area_km2, plain.demand.sum()) == pytest.approx((100, 60_000, 1095))


def test_each_part_is_stocked_by_itself():
    parts = {"id": ["p", "q"], "share": [0.5, 0.5]}
    settings = PAPER | {"coverage.demand": None, "scale.demand": 10 / 3}
    assert plain_of(on_a_line(settings, parts=parts)).flat().base_stock == 2 * 62
