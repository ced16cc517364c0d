"""The manual's examples run, its links lead somewhere, and its generated page is current."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from spl_engine.bundled import DOCS
from spl_engine.cli.app import run
from spl_engine.models import MODELS
from spl_engine.solving.run import Run

ROOT = DOCS.parent
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
# A block beneath a line such as "`today.csv`:" is that file. A block marked sh is not for this machine to run.
BLOCK = re.compile(
    r"(?:^`(?P<file>[\w.]+)`:\n\n)?^```(?P<kind>\w*)\n(?P<text>.*?)^```", re.MULTILINE | re.DOTALL
)


def blocks(page):
    return list(BLOCK.finditer(page.read_text("utf-8")))


def commands(block):
    return [line for line in block["text"].splitlines() if not block["kind"] and line.startswith("spl ")]


def has_examples(page):
    return any(commands(block) or block["kind"] == "python" for block in blocks(page))


@pytest.fixture
def first_plan_will_do(monkeypatch):
    should_stop = Run.should_stop

    def impatient(self):
        if self.best is not None or self._parent is not None:
            self.time_limit = min(self.time_limit, self.seconds + 1e-9)
        return should_stop(self)

    monkeypatch.setattr(Run, "should_stop", impatient)


@pytest.mark.usefixtures("first_plan_will_do")
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.stem)
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for block in blocks(page):
        if block["file"]:
            Path(block["file"]).write_text(block["text"], encoding="utf-8")
        elif block["kind"] == "python":
            exec(compile(block["text"], page.name, "exec"), {})
        for line in commands(block):
            words = shlex.split(line, comments=True)[1:]
            assert run(words) == 0, f"{line}\n{capsys.readouterr().err}"
            assert all(Path(words[at + 1]).exists() for at, word in enumerate(words) if word == "-o")


def anchors(page):
    titles = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))


@pytest.mark.parametrize(
    "page", [*PAGES, *sorted(DOCS.glob("internals/**/*.md"))], ids=lambda page: str(page.relative_to(ROOT))
)
def test_every_link_leads_somewhere(page):
    for name, anchor in links(page):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@pytest.mark.parametrize("index", [ROOT / "README.md", DOCS / "README.md"], ids=["readme", "help"])
def test_each_index_lists_every_page(index):
    listed = {Path(name).name for name, _ in links(index)}
    assert {page.name for page in PAGES} - {"README.md"} <= listed


def test_the_index_of_the_internals_lists_every_page_there():
    index = DOCS / "internals" / "README.md"
    listed = {(index.parent / name).resolve() for name, _ in links(index)}
    assert set(index.parent.rglob("*.md")) - {index} - listed == set()


@pytest.mark.parametrize("model", MODELS)
def test_a_models_page_leads_with_its_question_and_ends_with_its_commands(model):
    text = (DOCS / f"{model}.md").read_text("utf-8")
    title, question, picture = text.split("\n\n")[:3]
    assert title == f"# {MODELS[model].title}"
    assert re.fullmatch(r"\*.+\?\*", question, re.DOTALL)
    assert re.fullmatch(rf"!\[.+\]\(images/{model}\.png\)", picture)
    headings = re.findall(r"^##+ (.*)", text, re.MULTILINE)
    assert headings == ["In the window", "Reading the answer", "Limits", "From a terminal"]
    assert text.index("```") > text.index("## From a terminal")


def test_the_settings_page_is_what_the_schema_gives():
    written = runpy.run_path(str(DOCS / "make_settings.py"))["page"]()
    assert (DOCS / "settings.md").read_text("utf-8") == written, "run: python docs/make_settings.py"
