"""What other programs rely on. A name may be added here, and never renamed or dropped."""

import inspect
import json
import re
import subprocess
import sys

import pytest
import typer.main

import spl_engine
from spl_engine.bundled import DOCS
from spl_engine.cli.app import app
from spl_engine.models import StudySettings
from spl_engine.study.schema import find
from tests.builders import make_study

FUNCTIONS = {
    "load": "source, *, settings",
    "build": "*, settings, **layers",
    "solve": "study, model, *, settings, time_limit, seed, from_plan, read, threads, stop, on_progress",
    "evaluate": "study, plan, model, *, settings, assign, read",
    "simulate": "study, plan, model, *, settings, years, seed, time_limit, demand_up, lead_times_up, "
    "lead_times, sites_out, stop, read, history, since",
    "export": "study, plan, path, *, baseline, read_baseline",
    "layers": "study, plan",
    "graph": "study, plan",
    "save": "study, path, *, plans",
    "sweep": "study, vary, model, *, settings, time_limit, seed, from_plan, read, folder, jobs, scheduler, "
    "stop, on_progress",
}
MEMBERS = {
    "Study": "name planar notes customers sites parts with_settings",
    "Plan": "model status stopped seconds total cost lower_bound gap meets_targets service settings notes sites "
    "stock assignments details to_dict full_cost stock_value units service_by_class warnings bound_scope",
    "Progress": "stage seconds time_limit plan lower_bound gap",
    "Simulation": "model holds service half_width promised short_sites short_customers calls years seconds stopped "
    "seed what_if notes to_dict verdict targets overall classes rows misses plan_settings",
    "SplError": "",
    "InputError": "",
    "NoPlanError": "customers sites mends",
    "Mend": "label settings",
}
FLAGS = {
    "samples": "--set",
    "check": "--json --model -m --set",
    "solve": "--model -m --from --out -o --baseline --set --time-limit --seed --read --read-baseline",
    "evaluate": "--model -m --out -o --baseline --set --assign --read --read-baseline",
    "simulate": "--out -o --model -m --years --demand-up --lead-times-up --lead-times --site-out --set "
    "--time-limit --seed --read --history --since",
    "sweep": "--vary --out -o --model -m --from --jobs --scheduler --set --time-limit --seed --read",
    "save": "--set",
}
SETTINGS = {
    "": "format name currency demand_years holding_rate crs",
    "layers": "customers sites parts demand site_parts lanes region roads",
    "layers.sites": "path layer crs encoding columns decimal swap_axes hidden_rows struck_rows",
    "travel": "speed_kmh detour handling_hours cost_per_km cost_per_shipment",
    "scale": "demand lead_time holding_cost fixed_cost",
    "classes.gold": "window_hours max_wait_hours",
    "parts": "holding_cost value lead_time_days fill_rate window_hours share emergency_hours emergency_cost",
    "sites": "fixed_cost transit_days",
    "coverage": "tiers pattern setup area_km2 demand order_cost holding_cost lead_time_days fill_rate",
    "coverage.tiers": "radius_km hours share",
    "design": "service method fill_rate window_hours max_stock min_sites max_sites single_source allow_late "
    "out_of_reach",
    "pools": "part plant resupply_km_per_day plant_utilisation plant_holding_cost plant_max_stock backorder_cost "
    "transship_cost max_wait_hours window_hours max_stock plant_stock site_stock transshipment evaluation "
    "out_of_reach",
    "sharing": "scope targets lateral_factor direct_cost resupply_cost max_stock evaluation",
    "sharing.targets": "hours share",
    "contracts": "strategy shortage emergency_hours emergency_cost dedicated_holding_factor",
}
EVERY_PLAN = (
    "format model settings status stopped seconds cost.total lower_bound meets_targets notes sites.id stock.site "
    "stock.part stock.level assignments.customer assignments.part assignments.site assignments.share "
    "assignments.hours full_cost.total full_cost.fixed full_cost.transport stock_value units service_by_class "
    "warnings bound_scope"
)
ESTIMATE = "facilities inventory_cost transport_cost base_stock"
PLAN_FIELDS = {
    "coverage": "service.covered_share cells.tier cells.lon cells.lat cells.radius_km sites.tier assignments.tier "
    + " ".join(f"estimate.{setup}.{name}" for setup in ("flat", "nested") for name in ESTIMATE.split()),
    "design": "service.parts.id service.parts.fill_rate cost.fixed cost.transport cost.holding",
    "pools": "service.pools.id service.pools.wait_hours plant_stock",
    "sharing": "service.parts.id service.parts.window_shares service.parts.direct_share evaluation",
    "contracts": "service.customers.id service.customers.wait_hours",
}
SWEEP_COLUMNS = (
    "status full_cost total lower_bound gap sites units stock_value warnings seconds stopped reason plan"
)
SIMULATION_FIELDS = (
    "format model service half_width promised holds misses short_sites short_customers calls years seconds "
    "stopped seed what_if notes verdict targets overall classes rows plan_settings"
)


@pytest.fixture(scope="module")
def study():
    customers = {
        "id": ["a", "b", "c"],
        "x": [4.0, 4.4, 5.0],
        "y": [8.0, 8.6, 8.1],
        "demand": [60.0, 40.0, 30.0],
    }
    return make_study(planar=False, customers=customers, sites={"id": ["S"], "x": [4.3], "y": [8.3]})


def paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in paths(item, prefix)}
    items = value.items() if isinstance(value, dict) else ()
    return {path for key, item in items for path in {prefix + key, *paths(item, f"{prefix}{key}.")}}


def test_the_offered_names_are_these():
    assert set(spl_engine.__all__) == {*FUNCTIONS, *MEMBERS}


@pytest.mark.parametrize(("name", "arguments"), FUNCTIONS.items())
def test_a_function_takes_the_arguments_that_the_manual_lists(name, arguments):
    signature = inspect.signature(getattr(spl_engine, name))
    bare = [each.replace(default=each.empty, annotation=each.empty) for each in signature.parameters.values()]
    assert str(inspect.Signature(bare)) == f"({arguments})"
    assert f"`{name}({arguments})`" in (DOCS / "python.md").read_text("utf-8")


def test_the_classes_have_the_members_that_the_manual_lists(study):
    heard = []
    plan = spl_engine.solve(study, on_progress=heard.append)
    errors = (spl_engine.SplError(), spl_engine.InputError(), spl_engine.NoPlanError(""))
    manual, mend = (DOCS / "python.md").read_text("utf-8"), spl_engine.Mend("", {})
    for each in (study, plan, heard[0], spl_engine.simulate(study, plan, years=5), *errors, mend):
        name = type(each).__name__
        assert type(each) is getattr(spl_engine, name)
        line = re.search(rf"^\| `{name}` \|(.*)", manual, re.MULTILINE)[1]
        assert set(re.findall(r"`(\w\w+)", line)) == set(MEMBERS[name].split())
        assert [member for member in MEMBERS[name].split() if not hasattr(each, member)] == []


def test_the_commands_take_the_flags_that_the_manual_lists():
    commands, manual = typer.main.get_command(app).commands, (DOCS / "commands.md").read_text("utf-8")
    flags = {
        name: {flag for each in command.params for flag in each.opts if flag.startswith("-")}
        for name, command in commands.items()
    }
    assert flags == {name: set(known.split()) for name, known in FLAGS.items()}
    assert set().union(*flags.values()) <= set(re.findall(r"`(-[\w-]+)", manual))


def test_every_setting_is_still_there():
    keys = [f"{table}.{name}".strip(".") for table, names in SETTINGS.items() for name in names.split()]
    assert [key for key in keys if find(StudySettings, key.split("."))[1] is None] == []


@pytest.mark.parametrize(("model", "fields"), PLAN_FIELDS.items())
def test_a_plan_its_map_and_its_simulation_have_their_fields(study, model, fields, tmp_path):
    plan = spl_engine.solve(study, model, settings={"contracts.strategy": "uniform"})
    for name in ("plan.json", "plan.geojson"):
        spl_engine.export(study, plan, tmp_path / name)
    written = json.loads((tmp_path / "plan.json").read_bytes())
    assert set(f"{EVERY_PLAN} {fields}".split()) - paths(written) == set()

    features = json.loads((tmp_path / "plan.geojson").read_bytes())["features"]
    of_kind = {feature["properties"]["kind"]: set(feature["properties"]) for feature in features}
    assert {"id", "name", "open", "stock"} <= of_kind["site"]
    assert {"id", "name", "site", "hours"} <= of_kind["customer"]
    assert {"customer", "site", "hours"} <= of_kind["assignment"]
    assert "site" in of_kind["catchment"]

    simulated = spl_engine.simulate(study, tmp_path / "plan.json", years=5).to_dict()
    assert set(SIMULATION_FIELDS.split()) <= set(simulated)
    assert all(
        paths(simulated[key]) == paths(written["service"]) for key in ("service", "half_width", "promised")
    )


def test_a_graph_and_a_sweep_have_their_fields(study):
    flows = spl_engine.graph(study, spl_engine.solve(study))
    assert {"kind", "id", "name", "x", "y", "stock"} <= set(flows.nodes["site", "S"])
    assert {"kind", "flow", "hours"} <= set(flows.edges[("site", "S"), ("customer", "a")])
    runs = spl_engine.sweep(study, {"scale.demand": [1]})
    assert set(f"scale.demand {SWEEP_COLUMNS}".split()) <= set(runs.columns)


@pytest.mark.parametrize(
    "start",
    [
        "import spl_engine; spl_engine.sweep; spl_engine.load('tests/fixtures/cases/design')",
        "from spl_engine.cli.app import run; run(['--help'])",
        "import spl_gui.app, spl_gui.window",
    ],
)
def test_geopandas_and_networkx_load_only_when_asked_for(start):
    program = f"import sys; {start}; sys.exit(bool({{'geopandas', 'networkx'}} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", program], cwd=DOCS.parent).returncode == 0


def test_the_engine_works_without_qt():
    program = "import spl_engine, sys; spl_engine.load('nigeria'); sys.exit('PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], cwd=DOCS.parent).returncode == 0
