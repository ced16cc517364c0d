"""A given plan's ranks and flows by tier, with what it leaves out filled in."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, counted
from spl_engine.models.coverage.network import flows_to, nearest_in_reach
from spl_engine.models.coverage.settings import CoverageSettings
from spl_engine.models.coverage.tiers import tiers_of
from spl_engine.solving import frames
from spl_engine.solving.frames import Flows
from spl_engine.solving.plan import Decisions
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


def nearest_flows(study: Study, ranks: np.ndarray) -> list[Flows]:
    """A call that only some other site could reach in time is served late. One that none could is left out."""
    tiers, found = tiers_of(study), []
    usable = study.available | (ranks < len(tiers))
    for index, tier in enumerate(tiers):
        site = nearest_in_reach(study, tier, ranks <= index)
        if (site < 0).any() and (late := (site < 0) & (nearest_in_reach(study, tier, usable) >= 0)).any():
            site[late] = study.travel.nearest(ranks <= index).site[late]
        found.append(flows_to(study, site, tier))
    return found
