"""What a reader says when it can't go on, in a form that the import dialog can act on."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from spl_engine.errors import InputError

MOST_PROBLEMS = 1000  # Listed for one cause. The count in the message is always whole.
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


@dataclass(frozen=True)
class Fault:
    """Something about one row, by the number that the user sees in their file."""

    row: int
    text: str
    column: str = ""  # As the file names it.
    blocks: bool = False
    question: "Question | None" = field(default=None, compare=False)  # That would settle this row alone.


class RowsError(InputError):
    def __init__(self, label: str, problems: Sequence[Fault], count: int) -> None:
        others = f" ({count:,} rows have this fault.)" if count > 1 else ""
        super().__init__(f"{label}, row {problems[0].row}: {problems[0].text}{others}")
        self.problems = tuple(problems)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return InputError, (str(self),)


class Question(InputError):
    """Something that the file leaves open. `key`, in the layer's entry of study.toml, answers it."""

    def __init__(self, text: str, key: str, options: Sequence[str] | Mapping[str, str]) -> None:
        """The likeliest option comes first. A mapping gives each the words for its button."""
        super().__init__(text)
        self.text, self.key, self.options = text, key, tuple(options)
        self.titles = dict(options) if isinstance(options, Mapping) else {name: name for name in options}
        self.table, self.path = "", ""  # Filled in by the reader that knows them. A frame has no path.

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return InputError, (str(self),)

    def __str__(self) -> str:
        return f"{self.text} {self.how_to_answer()}" if self.table else self.text

    def how_to_answer(self) -> str:
        value = _toml(self.options[0] if self.options else "...")
        key, (outer, _, inner) = self.key, self.key.partition(".")
        if inner and not _BARE_KEY.fullmatch(inner):  # Such as an address, which may hold dots too.
            key, inner = outer, _toml(inner)
        if not self.path:
            value = value if key == self.key else f"{{{inner}: {value}}}"
            return f'Say so in the settings, for example: {{"layers.{self.table}.{key}": {value}}}'
        answer = f"{outer} = {{ {inner} = {value} }}" if inner else f"{outer} = {value}"
        path = _toml(self.path.replace("\\", "/"))
        entry = f"{{ path = {path}, {answer} }}"
        example = f"{entry}, in the list" if self.table.endswith("]") else f"{self.table} = {entry}"
        return f"Set layers.{self.table}.{key} in study.toml, for example: {example}"


@dataclass(frozen=True)
class Doubt:
    """A warning that stands until it is answered: by its `topic` among the layer's `confirmed`, or by `remedy`."""

    note: str
    topic: str
    remedy: Question | None = None


def quoted(cell: object) -> str:
    text = " ".join(str(cell)[:2000].split())
    return f'"{text if len(text) <= 60 else text[:57] + "..."}"'


def _toml(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
