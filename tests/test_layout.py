"""Who has learned one model can find their way in all, and nothing else knows a model's insides."""

import ast
import inspect
import re

import pytest

from spl_engine.models import MODELS
from tests.sources import ROOT, imported, sources

# Each room, with its way in.
ROOMS = {
    "model": None,
    "settings": None,
    "problem": None,
    "evaluator": None,
    "diagnosis": None,
    "search.parameters": None,
    "search.solve": "solve(study, run, earlier)",
    "given": "evaluate(study, decisions)",
    "presentation": "present(study, plan)",
    "replay": "setup(scenario)",
}
OPTIONAL_ROOMS = {
    "assignment": "best_assignments(study, decisions)",
    "explanation": "explain(study, plan, part, site)",
    "exploration": "explore(study, plan, run)",
    "restocking": "follow_edit(study, edited, changed)",
    "curve": "taken(study, plan, place)",
    "search.warm_up": "everything()",
}
MOST_LINES, MOST_BRANCHES = 50, 20


def kernels():
    for path, tree in sources("spl_engine/**/*.py").items():
        for node in ast.walk(tree):
            if any(
                re.match(r"(kernel|inner)\b", ast.unparse(each))
                for each in getattr(node, "decorator_list", ())
            ):
                yield path, node


@pytest.mark.parametrize("name", MODELS)
def test_every_model_has_the_same_rooms(name):
    model = MODELS[name]
    for room, way_in in (
        ROOMS | {room: call for room, call in OPTIONAL_ROOMS.items() if model.has_room(room)}
    ).items():
        module = model.room(room)
        if way_in:
            function = getattr(module, way_in.partition("(")[0])
            assert f"{function.__name__}({', '.join(inspect.signature(function).parameters)})" == way_in
    assert model.has_room("kernels") == model.has_room("search.warm_up")


def test_compiled_code_is_in_kernels_and_short_enough_to_follow():
    branching = ast.If | ast.IfExp | ast.For | ast.While
    found = list(kernels())
    assert len(found) > 80
    for path, node in found:
        assert re.search(r"/kernels[/.]", path), path
        body = node.body[bool(ast.get_docstring(node)) :]
        assert node.end_lineno - body[0].lineno < MOST_LINES, (path, node.name)
        assert sum(isinstance(each, branching) for each in ast.walk(node)) <= MOST_BRANCHES, (path, node.name)


def test_no_model_imports_another_and_only_its_own_controls_import_its_insides():
    for path, tree in sources("spl_*/**/*.py").items():
        for owner in {name.split(".")[1] for name in imported(tree) if name.startswith("models.")} & set(
            MODELS
        ):
            assert path.startswith((f"spl_engine/models/{owner}/", f"spl_gui/models/{owner}.py")), (
                path,
                owner,
            )


def test_nothing_outside_its_folder_names_a_model():
    for path, tree in sources("spl_*/**/*.py").items():
        named = {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)} & set(MODELS)
        named -= {part.removesuffix(".py") for part in path.partition("/models/")[2].split("/")}
        if path.startswith("spl_engine/cli/"):
            named -= {"design"}  # The default of --model, which --help shows without loading the models.
        assert not named or path == "spl_engine/models/__init__.py", (path, named)


def test_every_small_number_has_a_name():
    for path, tree in sources("spl_engine/**/*.py").items():
        lines = (ROOT / path).read_text("utf-8").splitlines()
        for top in tree.body:
            if isinstance(top, ast.FunctionDef | ast.ClassDef):
                bare = [
                    line
                    for line in lines[top.lineno - 1 : top.end_lineno]
                    if re.search(r"\b[\d.]+e-\d", line)
                ]
                assert not bare, (path, bare)


def test_each_equation_that_the_code_cites_is_written_down():
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs" / "internals").rglob("*.md"))
    written = set(re.findall(r"^\(([VDPSCWN]\d+)\)", pages, re.MULTILINE))
    cited = {
        number
        for path in sources("spl_engine/**/*.py")
        for number in re.findall(r"\(([VDPSCWN]\d+)\)", (ROOT / path).read_text("utf-8"))
    }
    assert {number[0] for number in cited} == set("VDPSCWN")
    assert cited <= written, cited - written
