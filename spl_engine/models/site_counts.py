"""Limits on the number of open sites that no plan could keep."""

from spl_engine.errors import Mend, NoPlanError, counted, listed
from spl_engine.study.study import Study


def check_site_counts(study: Study, section: str) -> None:
    """Of the section's `min_sites` and `max_sites`."""
    fewest, most = study.settings.get(f"{section}.min_sites") or 0, study.settings.get(f"{section}.max_sites")
    forced, available = int(study.forced_open.sum()), int(study.available.sum())
    if fewest > available:
        raise NoPlanError(
            f"At least {counted(fewest, 'site')} must open, but the study has {available} that may. "
            f"Add sites, or set {section}.min_sites = {available}.",
            mends=[
                Mend(f"Ask for at least {counted(available, 'site')}", {f"{section}.min_sites": available})
            ],
        )
    if most is not None and forced > most:
        raise NoPlanError(
            f"{counted(forced, 'site')} are marked open ({listed(study.labels('sites')[study.forced_open].tolist())}), "
            f"but at most {most} may be. Make some of them candidates, or set {section}.max_sites = {forced}.",
            sites=study.sites["id"][study.forced_open],
            mends=[allow_sites(section, forced)],
        )
    if most is not None and fewest > most:
        raise NoPlanError(
            f"At least {counted(fewest, 'site')} must open ({section}.min_sites), but at most {most} may "
            f"({section}.max_sites). Change one of the two.",
            mends=[
                allow_sites(section, fewest),
                Mend(f"Ask for at least {counted(most, 'site')}", {f"{section}.min_sites": most}),
            ],
        )


def allow_sites(section: str, count: int) -> Mend:
    return Mend(f"Allow {counted(count, 'site')}", {f"{section}.max_sites": count})
