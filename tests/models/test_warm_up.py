"""Once a model is compiled, no search of it has to wait for the compiler."""

import subprocess
import sys

import pytest

from spl_engine.models import MODELS
from tests.sources import ROOT

# In a process of its own, where no other test has called a kernel. A kernel from the cache counts too.
SOLVES = """
import contextlib, sys
import spl_engine
from spl_engine.models import MODELS
from tests.models.test_every_model import random_study

def ready():
    return {
        (name, key, len(value.signatures))
        for name, module in list(sys.modules.items()) if name.startswith("spl_engine") and ".kernels." in name
        for key, value in vars(module).items() if getattr(value, "signatures", None)
    }

model = sys.argv[1]
MODELS[model].compile()
before = ready()
for study in [*(random_study(seed, model) for seed in range(16)), spl_engine.load("nigeria")]:
    with contextlib.suppress(spl_engine.NoPlanError):
        spl_engine.solve(study, model, time_limit=5)
assert before and ready() == before, ready() - before
"""


@pytest.mark.slow
@pytest.mark.parametrize("model", [name for name, model in MODELS.items() if model.has_room("kernels")])
def test_a_search_calls_no_kernel_that_the_warm_up_left_out(model):
    done = subprocess.run([sys.executable, "-c", SOLVES, model], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
