"""The settings that are worth sweeping under a model, each with values to start from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from spl_engine.errors import InputError
from spl_engine.models.in_force import InForce
from spl_engine.study.schema import SHARE, SettingInfo, describe
from spl_engine.study.settings import ContractClass, EveryPart, EverySite, Scale, Settings, TravelSettings

_FILL_RATES = (0.8, 0.85, 0.9, 0.95, 0.98)
_FACTORS = (0.5, 0.75, 1.0, 1.5, 2.0)
_SERVICE = ("fill_rate", "max_wait_hours", "in_time", "budget", "share", "window_hours")  # These come first.


@dataclass(frozen=True, eq=False)
class Variable:
    """A setting, or one field of one of a list's `items`, such as the second target's share."""

    key: str
    title: str
    info: SettingInfo
    suggested: Sequence[object]
    items: Sequence[dict[str, object]] = ()
    place: int = 0

    def setting_for(self, value: object) -> object:
        if not self.items:
            return value
        return [
            item | {self.info.name: value} if place == self.place else item
            for place, item in enumerate(self.items)
        ]


def variables(rules: InForce, open_sites: int, stock_value: float | None = None) -> list[Variable]:
    """The model's own first. Limits that are unset are suggested around a plan's `open_sites` and `stock_value`."""
    settings, model = rules.study.settings, rules.model
    unset = {"min_sites": open_sites, "max_sites": open_sites, "budget": stock_value}
    unset["in_time"] = getattr(settings.of(model.settings), "in_time", None)
    own = describe(model.settings) + [
        replace(info, title=f"{info.title} of {name}")
        for name in settings.classes
        for info in describe(ContractClass, f"classes.{name}")
        if info.name in model.class_rules
    ]
    shared = [
        *(replace(info, title=f"{info.title}, scaled") for info in describe(Scale)),
        *describe(TravelSettings),
        *(info for info in describe(Settings) if info.key == "holding_rate"),
        *(
            replace(info, title=f"{info.title} of every part")
            for info in describe(EveryPart)
            if not info.advanced
        ),
        *(replace(info, title=f"{info.title} of every site") for info in describe(EverySite)),
    ]
    first, rest = (
        [each for info in infos if info.key not in rules.overridden for each in _of(info, settings, unset)]
        for infos in (own, shared)
    )
    return sorted(first, key=_rank) + rest


def _rank(variable: Variable) -> int:
    return _SERVICE.index(variable.info.name) if variable.info.name in _SERVICE else len(_SERVICE)


def _of(info: SettingInfo, settings: Settings, unset: Mapping[str, object]) -> Iterator[Variable]:
    now = settings.get(info.key)
    if info.kind in ("number", "integer", "flag", "choice"):
        now = now or unset.get(info.name)
        yield _pruned(Variable(info.key, info.title, info, _around(info, now)), settings)
    elif info.kind == "list" and info.item and now:
        items = [item.model_dump(exclude_none=True) for item in now]
        for place, item in enumerate(items):
            for field in (field for field in describe(info.item) if field.name in item):
                title, values = (
                    f"{info.title} {place + 1}: {field.title.lower()}",
                    _around(field, item[field.name]),
                )
                variable = _pruned(Variable(info.key, title, field, values, items, place), settings)
                if len(variable.suggested) > 1:  # Shares that must sum to 1 can't move one at a time.
                    yield variable


def _around(info: SettingInfo, now: object) -> Sequence[object]:
    if info.kind in ("flag", "choice"):
        return [*info.choices] or [False, True]
    if info.name == "fill_rate":
        return _FILL_RATES
    if not isinstance(now, int | float) or not now:
        return ()
    if info.kind == "integer":
        return range(max(int(now) - 2, 1), int(now) + 3)
    if info.unit == SHARE and info.bounds.keys() & {"lt", "le"}:
        return sorted({round(1 - (1 - now) * factor, 3) for factor in _FACTORS})
    return [float(f"{now * factor:.3g}") for factor in _FACTORS]


def _pruned(variable: Variable, settings: Settings) -> Variable:
    def is_taken(value: object) -> bool:
        try:
            settings.changed({variable.key: variable.setting_for(value)})
        except InputError:
            return False
        return True

    return replace(variable, suggested=list(filter(is_taken, variable.suggested)))
