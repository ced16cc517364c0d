"""One-off compiling, off the run's clock and out of Stop's way."""

import time
from collections.abc import Callable

from spl_engine.solving.deadline import in_background, wait_for
from spl_engine.solving.run import Run

_SECONDS_TO_LOAD = 1.0  # Code that an earlier launch compiled is ready by then.


def compile_for(run: Run, job: Callable[[], object], meanwhile: Callable[[], None] | None = None) -> None:
    """Wait for `job`, which calls the compiled functions on a toy problem, unless the run is stopped first.

    Where the wait is long, `meanwhile` may offer a first plan. It must call nothing that is compiled.
    """
    slow_from = time.monotonic() + _SECONDS_TO_LOAD

    def once_slow() -> None:
        nonlocal meanwhile
        if meanwhile and time.monotonic() > slow_from:
            meanwhile()
            meanwhile = None

    with run.compiling():
        # Where the job fails, the search itself will meet the same fault, and report it.
        wait_for([in_background("compiler", job)[0]], run.should_stop, once_slow)
