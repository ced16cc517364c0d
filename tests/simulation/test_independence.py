"""A stress test checks an evaluator only while it shares no formula with it. So it may import only what is listed."""

import ast

import pytest

from tests.sources import imported, sources

ALLOWED = (
    # The study, its trips and the plan's frames.
    *("errors", "geo.travel", "ranges", "study", "views.content", "views.text", "watching"),
    *(
        "solving.classes.NO_CLASS",
        "solving.classes.class_labels",
        "solving.frames",
        "solving.plan",
        "solving.run",
    ),
    *("numerics.jit", "numerics.tolerances", "simulation"),
    # The promise to check against, as the rest of the program gets it.
    *("models.base.Model", "models.in_force", "models.plan_views"),
    # Each model's rules and data, which hold no formula of stock.
    "models.contracts.contract_terms.service_of",
    "models.contracts.given.given_critical_levels",
    "models.contracts.problem.Problem",
    "models.contracts.problem.emergency_column",
    "models.coverage.stock.stocking_of",
    "models.coverage.tiers.tiers_of",
    "models.design.rules.Rules",
    "models.pools.settings",
    "models.sharing.settings",
    *("models.system.holdings", "models.system.rules", "models.system.settings"),
)


def unlisted(tree):
    return [name for name in imported(tree) if not any(f"{name}.".startswith(f"{each}.") for each in ALLOWED)]


@pytest.mark.parametrize("files", ["spl_engine/simulation/**/*.py", "spl_engine/models/*/replay.py"])
def test_the_simulation_imports_only_what_is_listed(files):
    assert {path: names for path, tree in sources(files).items() if (names := unlisted(tree))} == {}


@pytest.mark.parametrize(
    "line",
    [
        "from spl_engine.models.sharing.chain import Chain",
        "from spl_engine.models.sharing import chain",
        "from spl_engine.numerics.kernels.poisson import tail",
        "import spl_engine.numerics.erlang",
        "from spl_engine import evaluate",
        "from ..numerics import poisson",
        "def late():\n    from spl_engine.models.design.evaluator import price",
    ],
)
def test_the_list_refuses_a_formula(line):
    assert unlisted(ast.parse(line))
