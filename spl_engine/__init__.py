"""Plan a service parts network: which depots to open, who is served from where, and how much stock.

The names in `__all__` are the whole Python interface. Every module beneath this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from spl_engine.version import __version__ as __version__

if TYPE_CHECKING:
    from spl_engine.api import build, evaluate, export, graph, layers, load, save, simulate, solve
    from spl_engine.errors import InputError, Mend, NoPlanError, SplError
    from spl_engine.simulation.result import Simulation
    from spl_engine.solving.plan import Plan
    from spl_engine.solving.run import Progress
    from spl_engine.study.study import Study
    from spl_engine.sweeps.api import sweep

__all__ = [
    "InputError",
    "Mend",
    "NoPlanError",
    "Plan",
    "Progress",
    "Simulation",
    "SplError",
    "Study",
    "build",
    "evaluate",
    "export",
    "graph",
    "layers",
    "load",
    "save",
    "simulate",
    "solve",
    "sweep",
]

_HOMES = ("errors", "api", "sweeps.api")


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `spl --help` and the window's first paint don't wait for pandas.
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := import_module(f"{__name__}.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
