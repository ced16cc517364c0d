import numpy as np
import pytest
import shapely

import spl_engine
from spl_engine.bundled import RESOURCES, SAMPLE_MAPS, samples
from spl_engine.models import MODELS
from spl_engine.models.in_force import in_force
from tests.files.awkward import first_plan

SIZES = {
    "nigeria": (170, 37, 5, 6),
    "united_kingdom": (320, 40, 6, 6),
    "germany": (400, 45, 8, 5),
    "united_states": (3000, 150, 20, 9),
}


@pytest.mark.parametrize("name", SIZES)
def test_each_sample_is_whole_and_within_reach(name):
    study = spl_engine.load(name)
    assert (len(study.customers), len(study.sites), len(study.parts), study.sites["pool"].nunique()) == SIZES[
        name
    ]
    assert set(study.customer_class) == {"gold", "standard"}
    region = study.tables.region
    assert set(region["pool"]) == set(study.sites["pool"])
    assert shapely.dwithin(shapely.union_all(region["geometry"]), shapely.points(study.site_xy), 0.1).all()
    everywhere = spl_engine.evaluate(study, {"sites": [{"id": id} for id in study.sites["id"]]})
    assert everywhere.meets_targets


def test_the_catalogue_sample_leaves_a_choice_of_depots():
    study = spl_engine.load("germany_catalogue")
    assert (len(study.customers), len(study.sites), len(study.parts)) == (300, 40, 1500)
    assert study.customers["machines"].sum() == 1006
    assert set(study.customer_class) == {"gold", "silver", "next_day"}
    assert study.parts["name"].is_unique and study.parts["min_in_time"].count() == 5
    assert study.demand.by_part.all() and 0.5 < (study.demand.by_part < 1).mean() < 0.7
    assert np.bincount(study.travel.within(study.class_setting("window_hours")).customer).min() >= 2
    assert sum(path.stat().st_size for path in study.path.parent.iterdir()) < 1.5e6


@pytest.mark.parametrize("name", samples())
def test_each_sample_leaves_the_whole_network_model_nothing_to_guess(name):
    assert not in_force(spl_engine.load(name), MODELS["system"]).warnings


@pytest.mark.parametrize("name", samples())
def test_each_sample_is_credited_and_marked_as_made_up(name):
    readme = (samples()[name].parent / "README.md").read_text("utf-8")
    assert "GeoNames" in readme and "made up" in readme


@pytest.mark.parametrize("name", samples())
def test_a_samples_two_shapefiles_work_on_their_own(name):
    files = {layer: SAMPLE_MAPS / name / f"{layer}.shp" for layer in ("customers", "sites")}
    assert spl_engine.build(**files).customer_xy == pytest.approx(spl_engine.load(name).customer_xy)


def test_the_default_plan_follows_the_window_and_the_fill_rate():
    def solved(**settings):
        changes = {f"design.{key}": value for key, value in settings.items()}
        return first_plan(spl_engine.load("nigeria", settings=changes))

    usual = solved()
    assert len(solved(window_hours=3).sites) > len(usual.sites)
    assert solved(fill_rate=0.7).stock["level"].sum() < usual.stock["level"].sum()


def test_the_samples_and_the_base_map_take_under_10_mb():
    files = [path for folder in (SAMPLE_MAPS, RESOURCES / "basemap") for path in folder.rglob("*")]
    assert sum(path.stat().st_size for path in files) < 10e6
