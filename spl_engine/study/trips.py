"""Choose a study's way of travel: its lanes, its roads, or straight lines."""

import numpy as np
import pandas as pd

from spl_engine.geo.space import Space
from spl_engine.geo.travel import ListedTravel, StraightTravel, Tariff, Travel
from spl_engine.study.rates import first_given
from spl_engine.study.settings import TravelSettings
from spl_engine.study.tables import Same, Tables


def derive_travel(tables: Tables, space: Space, settings: TravelSettings) -> Travel:
    """It is kept while only other things change, such as which sites are open."""
    inputs = (
        *(settings, tables.planar, Same(tables.lanes), Same(tables.roads), Same(tables.customers)),
        *(tuple(tables.sites[column].tolist()) for column in ("id", "x", "y")),
    )
    return tables.memo.get("travel", inputs, lambda: _derived(tables, space, settings))


def _derived(tables: Tables, space: Space, settings: TravelSettings) -> Travel:
    tariff = Tariff(**settings.model_dump())
    site_xy, customer_xy = (frame[["x", "y"]].to_numpy() for frame in (tables.sites, tables.customers))
    travel: Travel = StraightTravel(space, site_xy, customer_xy, tariff)
    lanes = tables.lanes
    if tables.roads is not None and (lanes is None or (lanes["hours"].isna() & lanes["km"].isna()).any()):
        from spl_engine.study.road_trips import road_travel

        travel = road_travel(tables, tables.roads, tariff)
    elif tables.roads is not None:
        travel.notes = ("The roads are not used, since the lanes give every trip's time or distance.",)
    return travel if lanes is None else _by_lanes(tables, lanes, travel, tariff)


def _by_lanes(tables: Tables, lanes: pd.DataFrame, otherwise: Travel, tariff: Tariff) -> Travel:
    site = tables.rows_named("lanes", "site", tables.sites["id"])
    customer = tables.rows_named("lanes", "customer", tables.customers["id"])
    hours, km, cost = (lanes[name].to_numpy(copy=True) for name in ("hours", "km", "cost"))
    unmeasured = np.isnan(hours) & np.isnan(km)
    measured = otherwise.between(site[unmeasured], customer[unmeasured])
    hours[unmeasured], km[unmeasured] = measured.hours, measured.km
    km = first_given(km, tariff.km_in(hours))
    hours = first_given(hours, tariff.hours_for(km))
    trips = tariff.trips(site, customer, km, hours, cost)
    return ListedTravel(trips, len(tables.sites), len(tables.customers), otherwise.notes)
