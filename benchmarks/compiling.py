"""How long each model takes to compile, and to load once it has: `python -m benchmarks.compiling [MODEL ...]`."""

import os
import subprocess
import sys
import tempfile

from benchmarks.harness import print_table
from spl_engine.models import MODELS

TIMED = """
import sys, time
from spl_engine.models import MODELS
started = time.perf_counter()
MODELS[sys.argv[1]].compile()
print(time.perf_counter() - started)
"""


def seconds(model: str, cache: str) -> str:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    return f"{float(subprocess.check_output([sys.executable, '-c', TIMED, model], env=environment)):.1f}"


def main(models: list[str]) -> None:
    rows = []
    for model in models:
        with tempfile.TemporaryDirectory() as cache:
            rows.append([model, seconds(model, cache), seconds(model, cache)])
    print_table(["model", "to compile, s", "to load from the cache, s"], rows)


if __name__ == "__main__":
    main(sys.argv[1:] or [name for name, model in MODELS.items() if model.has_room("kernels")])
