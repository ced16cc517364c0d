"""The settings that are worth sweeping under a model, each with values to start from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from spl_engine.models.in_force import InForce
from spl_engine.study.schema import SHARE, SettingInfo, describe
from spl_engine.study.settings import ContractClass, EveryPart, EverySite, Scale, Settings, TravelSettings

_SHARES = (0.8, 0.85, 0.9, 0.95, 0.98)
_FACTORS = (0.5, 0.75, 1.0, 1.5, 2.0)
_SERVICE = ("fill_rate", "max_wait_hours", "share", "window_hours")  # These come first.


@dataclass(frozen=True, eq=False)
class Variable:
    """A setting, or one field of one item of a list setting, such as the second target's share.

    `key` is the setting's, `now` is the value in force, and `items` are those of the list.
    """

    key: str
    title: str
    info: SettingInfo
    now: object
    items: Sequence[dict[str, object]] = ()
    place: int = 0

    def setting_for(self, value: object) -> object:
        if not self.items:
            return value
        return [
            item | {self.info.name: value} if place == self.place else item
            for place, item in enumerate(self.items)
        ]

    def suggested(self, open_sites: int) -> list[object]:
        info = self.info
        if info.kind in ("flag", "choice"):
            return [*info.choices] or [False, True]
        if info.unit == SHARE and info.name in _SERVICE and not self.items:
            return [*_SHARES]
        now = open_sites if info.name in ("min_sites", "max_sites") and not self.now else self.now
        if not isinstance(now, int | float) or not now:
            return []
        if info.kind == "integer":
            around: list[float] = [*range(int(now) - 2, int(now) + 3)]
        elif info.unit == SHARE and info.bounds.keys() & {"lt", "le"}:
            around = [round(1 - (1 - now) * factor, 3) for factor in reversed(_FACTORS)]
        else:
            around = [float(f"{now * factor:.3g}") for factor in _FACTORS]
        return [value for value in dict.fromkeys(around) if value > 0]


def variables(rules: InForce) -> list[Variable]:
    settings, own = rules.study.settings, describe(rules.model.settings)
    wanted = "max_wait_hours" if rules.model.name == "contracts" else "window_hours"
    classes = [
        replace(info, title=f"{info.title} of {name}")
        for name in settings.classes
        for info in describe(ContractClass, f"classes.{name}")
        if info.name == wanted and (wanted == "max_wait_hours" or wanted in rules.model.settings.model_fields)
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
        [found for info in infos if info.key not in rules.overridden for found in _of(info, settings)]
        for infos in (own + classes, shared)
    )
    return sorted(first, key=_rank) + rest


def _rank(variable: Variable) -> int:
    return _SERVICE.index(variable.info.name) if variable.info.name in _SERVICE else len(_SERVICE)


def _of(info: SettingInfo, settings: Settings) -> Iterator[Variable]:
    now = settings.get(info.key)
    if info.kind in ("number", "integer", "flag", "choice"):
        yield Variable(info.key, info.title, info, now)
    elif info.kind == "list" and info.item and now:
        items = [item.model_dump(exclude_none=True) for item in now]
        for place, item in enumerate(items):
            for field in (field for field in describe(info.item) if field.name in item):
                title = f"{info.title} {place + 1}: {field.title.lower()}"
                yield Variable(info.key, title, field, item[field.name], items, place)
