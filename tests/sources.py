"""The project's own source, for the tests that hold its shape."""

import ast
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


@cache
def sources(pattern):
    """The syntax tree of each file that the pattern matches, by its path from the root."""
    found = {
        path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8"))
        for path in sorted(ROOT.glob(pattern))
    }
    assert found, pattern
    return found


def imported(tree):
    """The dotted name of all that a file takes from the engine, inside its functions too."""
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            home = (
                f"spl_engine.?{node.module}" if node.level else node.module
            )  # No list knows a relative one.
            names += [f"{home}.{alias.name}" for alias in node.names]
    return [name.removeprefix("spl_engine.") for name in names if name.startswith("spl_engine")]
