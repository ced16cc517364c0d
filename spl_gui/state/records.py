"""The small values that the state hands around."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from spl_engine.editing.pins import Pins
from spl_engine.solving.plan import Plan
from spl_engine.study.study import Study


@dataclass(eq=False)
class KeptPlan:
    """A plan, and the study as it stood when the plan was made. `base` is the plan that it set out from."""

    name: str
    plan: Plan
    study: Study
    base: "KeptPlan | None" = None
    service: str | None = None  # Its promise in a few words, once it has been worked out.
    test: Mapping[str, Any] | None = None  # Its last stress test, as a saved study holds it.
    as_made: Plan = field(init=False)  # `plan` differs from it only by the warnings that were answered since.

    def __post_init__(self) -> None:
        self.as_made = self.plan


@dataclass(frozen=True)
class WhatIf:
    """The plan being edited: `base`, carried over to the study as it now is, under the planner's pins."""

    base: KeptPlan
    began_on: Study
    pins: Pins = field(default_factory=Pins)


@dataclass(frozen=True)
class Pick:
    """A thing on the map: its kind of feature, and its id, or its row where the kind has no ids."""

    kind: str
    key: str | int


@dataclass(frozen=True)
class Offer:
    """Something that one click will do."""

    label: str
    run: Callable[[], object]
    tip: str = ""
    may_lead: bool = True  # False for one that shouldn't invite a click, even as the first.


@dataclass(frozen=True)
class Notice:
    """A message for the banner above the map. `customers` and `sites` are ids to highlight."""

    text: str
    tone: Literal["info", "warning", "error"] = "error"
    offers: Sequence[Offer] = ()
    customers: Sequence[str] = ()
    sites: Sequence[str] = ()
