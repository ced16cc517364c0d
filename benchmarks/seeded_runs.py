"""Whether a change left every model's plans as they were: `python -m benchmarks.seeded_runs FILE [MODEL ...]`.

The first run writes FILE. Later ones solve the same seeded studies, and list each plan that differs from it.
"""

import hashlib
import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import spl_engine
from benchmarks.harness import print_table
from spl_engine.models import MODELS
from tests.models.test_every_model import random_study

CASES = Path(__file__).resolve().parents[1] / "tests" / "fixtures" / "cases"
SEEDS = 24
SECONDS = 100  # A run that the clock ends can't be repeated, so each of these ends by itself long before.
SAMPLES = {
    "coverage": [("nigeria", {}), ("germany", {}), ("united_kingdom", {"coverage.setup": "flat"})],
    "design": [
        ("nigeria", {}),
        ("united_kingdom", {}),
        ("nigeria", {"design.service": "network"}),
        ("nigeria", {"design.single_source": True}),
        ("germany", {"design.method": "sequential"}),
    ],
    "pools": [("nigeria", {}), ("united_kingdom", {}), ("nigeria", {"pools.transshipment": False})],
    "sharing": [("nigeria", {}), ("nigeria", {"sharing.scope": "pool"})],
    "contracts": [("nigeria", {}), ("nigeria", {"contracts.shortage": "emergency"})],
    "system": [("nigeria", {}), ("nigeria", {"system.promise": "customer"})],
}


def studies(model: str) -> Iterator[tuple[str, spl_engine.Study]]:
    for seed in range(SEEDS):
        yield f"made-up {seed}", random_study(seed, model)
    if (case := CASES / model).is_dir():
        rows = json.loads((case / "expected.json").read_text())
        for number, row in enumerate(rows if isinstance(rows, list) else rows["rows"]):
            yield f"case {number}", spl_engine.load(case / "study.toml", settings=row["set"])
    for sample, settings in SAMPLES[model]:
        yield f"{sample} {settings or ''}".strip(), spl_engine.load(sample, settings=settings)


def digest(result: dict) -> str:
    timeless = {key: value for key, value in result.items() if key != "seconds"}
    return hashlib.sha256(json.dumps(timeless, sort_keys=True).encode()).hexdigest()[:12]


def record(study: spl_engine.Study, model: str) -> dict:
    started = time.process_time()
    try:
        plan = spl_engine.solve(study, model, time_limit=SECONDS, threads=1)
    except spl_engine.NoPlanError as error:
        return {"total": None, "bound": None, "digests": str(error), "cpu": 0.0}
    cpu, whole = time.process_time() - started, plan.to_dict()
    results = [whole]
    if len(plan.sites):
        bare = {key: whole[key] for key in ("sites", "stock")}
        results.append(spl_engine.evaluate(study, bare, model, assign="best").to_dict())
        results.append(spl_engine.simulate(study, plan, years=20, sites_out=plan.sites["id"][:1]).to_dict())
    return {"total": plan.total, "bound": plan.lower_bound, "digests": list(map(digest, results)), "cpu": cpu}


def main(path: Path, models: list[str]) -> None:
    before = json.loads(path.read_text()) if path.exists() else {}
    rows, same = [], 0
    for model in models:
        for name, study in studies(model):
            now = record(study, model)
            old = before.setdefault(f"{model}: {name}", now)
            if old is now:
                path.write_text(json.dumps(before, indent=1))
            elif old["digests"] == now["digests"]:
                same += 1
            else:
                rows.append(
                    [model, name, *(run[key] for key in ("total", "bound", "cpu") for run in (old, now))]
                )
    print_table(["model", "study", "cost before", "now", "bound before", "now", "CPU s before", "now"], rows)
    print(f"\n{same} runs match the record, and {len(rows)} differ.")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:] or list(MODELS))
