"""The tiers after one of them is moved, as the window's sliders do, and what the new tiers would take."""

from collections.abc import Sequence

import numpy as np

from spl_engine.errors import InputError
from spl_engine.models.coverage.charts import cheaper
from spl_engine.models.coverage.estimate import plain_of
from spl_engine.models.coverage.model import MODEL
from spl_engine.models.coverage.tiers import Tier, km_label, radius_in
from spl_engine.study.study import Study

Entries = list[dict[str, float]]  # The value of `coverage.tiers`.

_HOURS = np.r_[0.05:0.49:0.05, 0.5:4:0.25, 4:8:0.5, 8:16, 16:24:2, 24:48:4, 48:121:12].round(2)
_KM = np.outer(10.0 ** np.arange(-2, 4), np.r_[1:2:0.1, 2:4:0.2, 4:10:0.5]).ravel().round(3)
_FINEST = 1 / 80  # Of the customers' spread: a few thousand cells, which redraw at once.
_PUSHED = 1.05  # The least that a moved tier keeps between its radius and a neighbour's.


def stops_for(study: Study, tiers: Sequence[Tier], index: int) -> list[float]:
    """Round values in a tier's own unit that suit the study's size, and the value that it has."""
    xy = study.space.unwrap(study.customer_xy)
    spread = float(study.space.km(xy.min(axis=0), xy.max(axis=0)))
    values, radii = _round_values(study, tiers[index])
    least = min(spread * _FINEST or np.inf, tiers[-1].radius_km / 2)
    suits = (radii >= least) & (radii <= max(spread / 2, tiers[0].radius_km * 2))
    return sorted({*values[suits].tolist(), tiers[index].limit})


def with_limit(study: Study, tiers: Sequence[Tier], index: int, limit: float) -> Entries:
    """Tiers that the moved one would pass are pushed ahead of it, to the next round value."""
    entries = _entries(tiers)
    entries[index][tiers[index].key] = limit
    for step in (-1, 1):
        radius = radius_in(study, limit) if tiers[index].by_hours else limit
        for other in range(index + step, len(tiers) if step > 0 else -1, step):
            if (radius - tiers[other].radius_km) * step > 0:
                break
            values, radii = _round_values(study, tiers[other])
            beyond = np.flatnonzero(radii * _PUSHED <= radius if step > 0 else radii >= radius * _PUSHED)
            if not len(beyond):
                return _entries(tiers)
            nearest = beyond[-1 if step > 0 else 0]
            entries[other][tiers[other].key], radius = float(values[nearest]), radii[nearest]
    return entries


def with_share(tiers: Sequence[Tier], index: int, share: float) -> Entries:
    """The other tiers split the rest as they did."""
    weights = np.array([tier.share for tier in tiers])
    weights[index] = 0
    if not weights.any():
        weights = 1.0 * (np.arange(len(tiers)) != index)
    shares = weights / weights.sum() * (1 - share)
    shares[index] = share
    return _entries(tiers, shares.tolist())


def with_stricter(study: Study, tiers: Sequence[Tier]) -> Entries:
    """One more tier, at half the strictest's radius and with half its calls."""
    last, handling = tiers[-1], study.settings.travel.handling_hours
    limit = (last.limit + handling) / 2 if last.by_hours else last.limit / 2
    entries = _entries(tiers, [*(tier.share for tier in tiers[:-1]), last.share / 2])
    return [*entries, {last.key: limit, "share": entries[-1]["share"]}]


def without_strictest(tiers: Sequence[Tier]) -> Entries:
    return _entries(tiers[:-1], [*(tier.share for tier in tiers[:-2]), tiers[-2].share + tiers[-1].share])


def outlook(study: Study) -> tuple[str, bool]:
    """What the tiers would take, before any solving, or what is wrong with them; and whether they are sound."""
    try:
        hexagons = MODEL.sketch(study)
    except InputError as error:
        return str(error), False
    plain, pairs = plain_of(hexagons.study), list(zip(hexagons.tiers, hexagons.cells, strict=True))
    lines = [
        "Hexagons, by a quick fit: "
        + ", ".join(f"{len(cells):,} for {tier.label}" for tier, cells in pairs)
        + "."
    ]
    if len(pairs) > 1:
        lines.append(f"Cheaper by the estimate: {cheaper(plain.flat().cost, plain.nested().cost)}.")
    lines += [
        f"To nest, {tier.label} is drawn at {km_label(cells.radius_km)}, not {km_label(tier.radius_km)}."
        for tier, cells in hexagons.shrunk
    ]
    return " ".join(lines), True


def _round_values(study: Study, tier: Tier) -> tuple[np.ndarray, np.ndarray]:
    values = _HOURS[study.settings.travel.handling_hours < _HOURS] if tier.by_hours else _KM
    return values, np.array([radius_in(study, hours) for hours in values]) if tier.by_hours else values


def _entries(tiers: Sequence[Tier], shares: Sequence[float] | None = None) -> Entries:
    shares = shares or [tier.share for tier in tiers]
    return [
        {tier.key: tier.limit, "share": round(share, 4)} for tier, share in zip(tiers, shares, strict=True)
    ]
