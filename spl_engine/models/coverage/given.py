"""A given plan's ranks and flows by tier, with what it leaves out filled in."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, counted
from spl_engine.models.coverage.evaluator import described, price
from spl_engine.models.coverage.problem import nearest_flows
from spl_engine.models.coverage.settings import CoverageSettings
from spl_engine.models.coverage.tiers import tiers_of
from spl_engine.solving import frames
from spl_engine.solving.frames import Flows
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.study.limits import check_assignments
from spl_engine.study.study import Study


def _tier_column(study: Study, frame: pd.DataFrame | None, source: str) -> np.ndarray | None:
    """Each row's tier as an index, NaN where blank. None where no row has one."""
    if frame is None or "tier" not in frame or frame["tier"].isna().all():
        return None
    closed = len(tiers_of(study))
    numbers = pd.to_numeric(frame["tier"], errors="coerce").to_numpy(float, na_value=np.nan)
    unknown = frame["tier"].notna().to_numpy() & ~np.isin(numbers, range(1, closed + 1))
    if unknown.any():
        raise InputError(
            f"{source} names tier {frame['tier'][unknown].iloc[0]}, but the study has "
            f"{counted(closed, 'tier')}, counted from 1. Set coverage.tiers to the plan's."
        )
    return numbers - 1


def given_flows(study: Study, decisions: Decisions) -> list[Flows] | None:
    """An assignment with no tier stands for all. Within a tier, shares are scaled to the study's for it."""
    frame = decisions.assignments
    if frame is None:
        return None
    column, found = _tier_column(study, frame, decisions.source), []
    for index, tier in enumerate(tiers_of(study)):
        rows = frame if column is None else frame[(column == index) | np.isnan(column)]
        flows = frames.given_flows(study, replace(decisions, assignments=rows))
        assert flows is not None
        whole = 1 if column is None else np.bincount(flows.row, flows.share)[flows.row]
        found.append(replace(flows, share=flows.share / whole * tier.share))
    return found


def given_ranks(
    study: Study, decisions: Decisions, is_open: np.ndarray, flows: list[Flows] | None
) -> np.ndarray:
    """A site offers the tier that the plan gives it, and any that it serves. With no word of either, all."""
    closed, ranks = len(tiers_of(study)), np.zeros(len(is_open), dtype=np.intp)
    if study.settings.of(CoverageSettings).setup == "nested":
        column = _tier_column(study, decisions.sites, decisions.source)
        if column is not None and decisions.sites is not None:
            ranks[frames.rows_of(study, "sites", decisions.sites["id"], decisions.source)] = np.nan_to_num(
                column
            )
        elif flows is not None:
            ranks[:] = closed - 1
        for index, tier in enumerate(flows or ()):
            np.minimum.at(ranks, tier.site[tier.share > 0], index)
    return np.where(is_open, ranks, closed)


def evaluate(study: Study, decisions: Decisions) -> Plan:
    check_assignments(study, per_pair=len(tiers_of(study)))
    is_open = frames.given_open(study, decisions)
    if is_open is None:
        raise InputError(f"{decisions.source} names no site. Give it sites, stock or assignments.")
    flows = given_flows(study, decisions)
    ranks = given_ranks(study, decisions, is_open, flows)
    plan = price(study, ranks, flows or nearest_flows(study, ranks), frames.given_levels(study, decisions))
    return described(study, plan)
