import numpy as np
import pytest
import shapely

from spl_engine.files.reading.stand_ins import country_study, standing_in


def test_a_country_has_its_own_towns_and_not_its_neighbours():
    study = country_study("Denmark")
    names = set(study.customers["name"])
    assert {"Copenhagen", "Aalborg"} <= names and not {"Malmö", "Helsingborg", "Flensburg"} & names
    assert study.tables.customers["demand"].sum() == pytest.approx(1000)
    assert standing_in(study) == ["customers", "sites"]


def test_far_off_territories_come_only_when_asked_for():
    assert country_study("France").customer_xy[:, 1].min() > 41
    assert country_study("France", far_off=True).customer_xy[:, 1].min() < -20


@pytest.mark.parametrize("name", ["Fiji", "Tuvalu", "Kenya", "Antarctica"])
def test_a_lattice_lies_within_any_country(name):
    study = country_study(name, "lattice")
    inside = shapely.dwithin(study.tables.region["geometry"][0], shapely.points(study.site_xy), 0.01)
    assert np.all(inside) and 20 <= len(inside) <= 60
