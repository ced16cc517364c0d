"""A small made-up study whose names would be formulas or markup if anything let them."""

import datetime
import threading

import pandas as pd
import shapely

import spl_engine
from spl_engine.files.saved import SavedPlan, SavedStudy, save_whole
from tests.builders import make_study

NAMES = ["=1+1", "<b>x</b>", "$x$", "O'Brien", "<r>y</r>", r"$\no{$", "Łódź & Sons", "東京", "_x0041_"]


def awkward_study(planar=False):
    x = [8.0 + 0.4 * (row % 3) for row in range(len(NAMES))]
    y = [9.0 + 0.4 * (row // 3) for row in range(len(NAMES))]
    ids = ["00123", "123", "-5", "@a", "+1", "'=q", "DC 1", "DC-1", "1e5"]
    own = {
        "Since": pd.to_datetime(["2020-03-01"] + [None] * 8),
        "Serial": [12345678901234567] * 9,
        "Mixed": [1, "two", 3.5, None, datetime.date(2021, 1, 2), True, "", "7", None],
    }
    return make_study(
        {
            "name": "<i>North</i> $a$",
            "currency": "$",
            "design.window_hours": 2,
            "classes.gold.window_hours": 1.5,
        },
        planar=planar,
        customers={"id": ids, "name": NAMES, "x": x, "y": y, "demand": range(1, 10), "class": "gold"} | own,
        sites={"id": ids, "name": NAMES, "x": x, "y": y, "fixed_cost": 1000},
        parts={"id": ["007", "=A1"], "name": ["<b>Pump</b>", "=SUM(A:A)"], "holding_cost": [50, 80]},
        region={"name": ["All"], "geometry": [shapely.box(7.8, 8.8, 9.0, 10.0)]},
    )


def all_open(study):
    return spl_engine.evaluate(study, {"sites": [{"id": id} for id in study.sites["id"]]})


def save_only(study, path, plans=None):
    """The study with these plans and no others, as the window saves it."""
    kept = {name: p if isinstance(p, SavedPlan) else SavedPlan(p, study) for name, p in (plans or {}).items()}
    save_whole(SavedStudy(study, kept), path)


def first_plan(study, model="design"):
    """The search's first plan, however slow the machine."""
    stop = threading.Event()
    return spl_engine.solve(
        study, model, stop=stop, on_progress=lambda progress: progress.plan and stop.set()
    )
