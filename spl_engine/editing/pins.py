"""The decisions that a planner made by hand. Sites forced open or closed are in the study's own table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import pandas as pd


@dataclass(frozen=True)
class Pins:
    """`served_from` is a site by customer, and `levels` is units by site and part, all by id.

    `central` is units by part, in a central warehouse.
    """

    served_from: Mapping[str, str] = field(default_factory=dict)
    levels: Mapping[tuple[str, str], int] = field(default_factory=dict)
    central: Mapping[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.served_from) + len(self.levels) + len(self.central)

    @property
    def sites(self) -> set[str]:
        """Those that the pins need open."""
        return {*self.served_from.values(), *(site for (site, _), level in self.levels.items() if level)}

    def frame(self) -> pd.DataFrame:
        """The levels as rows of site, part and level. A central one has no site."""
        rows: list[tuple[str | None, str, int]] = [
            (site, part, level) for (site, part), level in self.levels.items()
        ]
        rows += [(None, part, level) for part, level in self.central.items()]
        return pd.DataFrame(rows, columns=["site", "part", "level"])

    def serving(self, customers: Iterable[str], site: str) -> "Pins":
        return replace(self, served_from={**self.served_from, **dict.fromkeys(customers, site)})

    def stocking(self, site: str, part: str, level: int) -> "Pins":
        return replace(self, levels={**self.levels, (site, part): level})

    def stocking_centrally(self, part: str, level: int) -> "Pins":
        return replace(self, central={**self.central, part: level})

    def without(self, *, sites: Iterable[str] = (), customers: Iterable[str] = ()) -> "Pins":
        sites, customers = set(sites), set(customers)
        return Pins(
            {
                who: site
                for who, site in self.served_from.items()
                if who not in customers and site not in sites
            },
            {key: level for key, level in self.levels.items() if key[0] not in sites},
            self.central,
        )
