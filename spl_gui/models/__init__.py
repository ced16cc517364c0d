"""Controls that one model adds to its form. A module here has that model's name, and any of:

- `controls(workspace) -> QWidget`, shown above the form.
- `REPLACES`, the dotted keys of settings that those controls take over. The form folds them away.
- `offers(workspace) -> Iterable[Offer]`: what can be done with `workspace.selection`, under any model. They
  show in the inspector and in the map's context menu.
"""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType


@cache
def extras_of(model: str) -> ModuleType | None:
    name = f"{__name__}.{model}"
    return import_module(name) if find_spec(name) else None
