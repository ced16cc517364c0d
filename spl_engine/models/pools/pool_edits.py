"""A planner's changes to the pools. Each writes all the pools in force into the sites' table."""

from collections.abc import Iterable
from itertools import count

import numpy as np

from spl_engine.models.pools.problem import study_pools
from spl_engine.study.pooling import pools_of
from spl_engine.study.study import Study

PROPOSING = "pools.propose_within_hours"


def free_pool_name(study: Study) -> str:
    taken = {id.casefold() for id in study_pools(study).ids}
    return next(name for number in count(1) if (name := f"Pool {number}").casefold() not in taken)


def with_pool(study: Study, ids: Iterable[str], name: str) -> Study:
    """Move these sites to a pool. With no name, each stands alone."""
    names = study_pools(study).names
    names[study.sites["id"].isin(list(ids)).to_numpy()] = name
    kept = _with_names(study.with_settings({PROPOSING: None}), names)
    # A blank would hand a lone site to its part of the region, so there it gets a pool of its own.
    claimed = pools_of(kept).names != names
    if claimed.any():
        names[claimed] = [f"{id} (alone)" for id in study.sites["id"][claimed]]
        kept = _with_names(kept, names)
    return kept


def with_pools_kept(study: Study) -> Study:
    return with_pool(study, (), "")


def _with_names(study: Study, names: np.ndarray) -> Study:
    return study.with_tables(sites=study.tables.sites.assign(pool=names.tolist()))
