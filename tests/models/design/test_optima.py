"""The search against answers from elsewhere: the cases, brute force, HiGHS and published optima."""

import json

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spl_engine
from spl_engine.errors import NoPlanError
from spl_engine.files.exports import export_formulation
from spl_engine.models.design.instance import build
from spl_engine.models.design.rules import Rules
from spl_engine.models.design.search.effort import SECOND
from spl_engine.models.design.search.rounds import Search
from spl_engine.models.design.search.single_source.bundle import bundled
from tests.builders import CASES
from tests.models.design import studies
from tests.models.design.brute_force import Tiny

EXPECTED = json.loads((CASES / "design" / "expected.json").read_text())
LIMITS = [{}, {"max_sites": 2}, {"min_sites": 3}, {"max_stock": 1}, {"max_stock": 2, "max_sites": 1}]


def solved(study):
    """The plan, confirmed from its decisions alone, or None where the model says that there is none."""
    try:
        plan = spl_engine.solve(study)
    except NoPlanError:
        return None
    again = spl_engine.evaluate(study, plan)
    assert again.meets_targets, again.notes
    assert again.total == pytest.approx(plan.total, rel=1e-9)
    assert plan.stopped == "finished"
    return plan


def assert_is_optimum(plan, optimum):
    assert (plan is None) == (optimum == np.inf)
    if plan is not None:
        assert plan.total == pytest.approx(optimum, rel=1e-4)
        assert plan.lower_bound <= optimum * (1 + 1e-7)
        assert plan.status == "optimal"


def highs_optimum(study, path):
    export_formulation(study, "design", path)
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 1e-7, "threads": 1}.items():
        highs.setOptionValue(option, value)
    highs.readModel(str(path))
    highs.run()
    solvable = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getInfo().objective_function_value if solvable else np.inf


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["set"]["design.service"])
def test_the_case_is_reproduced_and_proven(row):
    plan = solved(spl_engine.load(CASES / "design" / "study.toml", settings=row["set"]))
    assert plan.total == pytest.approx(row["total"], rel=1e-4)
    assert plan.status == "optimal"


@pytest.mark.parametrize(("row", "suffix"), [(EXPECTED[0], ".lp"), (EXPECTED[1], ".mps")])
def test_the_written_formulation_reproduces_the_case(row, suffix, tmp_path):
    study = spl_engine.load(CASES / "design" / "study.toml", settings=row["set"])
    assert highs_optimum(study, tmp_path / f"model{suffix}") == pytest.approx(row["total"], rel=2e-4)


@pytest.mark.parametrize("seed", range(10))
def test_site_service_agrees_with_brute_force(seed):
    tiny = Tiny(seed, **LIMITS[seed % len(LIMITS)])
    assert_is_optimum(solved(tiny.study()), tiny.site_service_optimum())


@pytest.mark.parametrize("service", ["site", "network"])
@pytest.mark.parametrize("seed", range(10))
def test_single_sourcing_agrees_with_brute_force(seed, service):
    tiny = Tiny(seed, single_source=True, service=service, **LIMITS[seed % len(LIMITS)])
    assert_is_optimum(solved(tiny.study()), tiny.best_of_shares(1))


@pytest.mark.parametrize("seed", range(12))
def test_the_bundles_bound_holds_where_all_customers_need_one_mix_of_parts(seed):
    tiny = Tiny(seed, single_source=True, **LIMITS[seed % len(LIMITS)])
    tiny.rate = np.outer(tiny.rate.max(axis=1), [0.7, 0.4])
    optimum, bundle = tiny.best_of_shares(1), bundled(build(Rules(tiny.study())))
    assert bundle.relaxes == ("open" not in tiny.status and "min_sites" not in tiny.design)
    search = Search(bundle.problem, None, seed, np.zeros(1, dtype=bool), threads=1)
    search.run(0.03 * SECOND)
    assert not bundle.relaxes or search.bound <= optimum * (1 + 1e-7)
    assert_is_optimum(solved(tiny.study()), optimum)


@settings(max_examples=25)
@given(
    seed=st.integers(0, 10_000),
    demand_factor=st.sampled_from([1, 8]),
    design=st.fixed_dictionaries(
        {
            "service": st.sampled_from(["site", "network"]),
            "method": st.sampled_from(["integrated", "sequential"]),
            "allow_late": st.booleans(),
            "single_source": st.booleans(),
            "max_stock": st.sampled_from([None, 2]),
            "min_sites": st.sampled_from([None, 3]),
            "max_sites": st.sampled_from([None, 3]),
        }
    ),
)
def test_any_mix_of_options_gives_a_plan_that_the_evaluator_confirms(seed, demand_factor, design):
    study = studies.generated(4, 10, 2, 2.5, seed, demand_factor=demand_factor, **design)
    plan = solved(study)
    if plan is None:
        assert design["max_stock"] or design["max_sites"]
    elif design["method"] == "integrated" and len(study.demand):
        assert plan.lower_bound <= plan.total


@pytest.mark.parametrize("allow_late", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_network_service_is_as_good_as_a_fine_grid_of_shares(seed, allow_late):
    tiny = Tiny(seed, sites=2, customers=3, parts=1, service="network", allow_late=allow_late)
    plan, on_grid = solved(tiny.study()), tiny.best_of_shares(16)
    if on_grid < np.inf:
        assert plan.lower_bound <= plan.total <= on_grid * (1 + 1e-4)
        assert allow_late or plan.status == "optimal"


@pytest.mark.parametrize("seed", range(5))
def test_generated_studies_agree_with_the_papers_formulation(seed, tmp_path):
    limits = [{}, {"max_sites": 3}, {"min_sites": 5}, {"max_stock": 2}, {"single_source": True}][seed]
    study = studies.generated(6, 24, 2, 2.5, seed, demand_factor=4, **({"max_stock": 5} | limits))
    assert_is_optimum(solved(study), highs_optimum(study, tmp_path / "model.lp"))


@pytest.mark.parametrize("name", ["cap71", "cap101", "cap131", "capa", "pmed1", "pmed5", "pmed10", "pmed20"])
def test_or_library_optima(name, shared_data):
    plan = solved(studies.orlib(shared_data / "orlib" / f"{name}.txt"))
    assert plan.total == pytest.approx(studies.ORLIB_OPTIMA[name], abs=0.002)
    assert plan.status == "optimal"
    assert plan.stock.empty


def test_the_san_francisco_p_median(shared_data):
    metres, people = studies.san_francisco_costs(shared_data / "san_francisco")
    plan = solved(studies.from_costs(metres, 0.0, people, max_sites=4))
    assert plan.total == pytest.approx(studies.SAN_FRANCISCO_OPTIMUM, abs=0.01)
    assert plan.status == "optimal"
