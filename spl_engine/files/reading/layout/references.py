"""How a table names customers, sites and parts: in which of its columns, and by which of theirs."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, listed, suggest
from spl_engine.files.reading.doubts import answer_to, decide, strong_evidence
from spl_engine.files.reading.layout.header_words import key_of
from spl_engine.files.reading.layout.spellings import FIELDS, PLAN_TABLE, sounds_like_id, sounds_like_rank
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import objects, texts_of
from spl_engine.study.columns import COLUMNS

REFERENCES = ("customer", "site", "part")
_MATRICES = ("demand", "lanes")
_SAMPLE = 5000
_MOST_CHECKED = 200_000  # Rows that are all searched for a `1001.0`. Of more, a sample is.
_WIDEST = 60
_WITH_DECIMALS = re.compile(r"(\d+)[.,](?:00?|0{4,})|(\d{4,})[.,]000")  # `1.000` may be a thousand.
_COULD_BE_A_FIGURE = re.compile(r"0|[1-9]\d{0,3}|\d+[.,]\d{1,2}")


class IdsFound(InputError):
    """A table that was read with numbered rows has a column of ids after all, and must be read again."""

    def __init__(self, table: str, column: str, label: str) -> None:
        super().__init__(f'{label} names the {table} by "{column}".')
        self.table, self.column, self.label = table, column, label


def match_references(reading: Reading) -> None:
    """From here on the reading's context has, as its ids, whatever this file calls them."""
    fields = [
        field for field in REFERENCES if field in FIELDS[reading.table] and _home(reading, field) is not None
    ]
    for field in reading.source.matched_by.keys() - fields:
        raise InputError(
            f'layers.{reading.table}.matched_by: "{field}" names no other table of the study. {suggest(field, fields)}'
        )
    _find_columns(reading, fields)
    for field in fields:
        if field in reading.columns or reading.table in _MATRICES:
            _match(reading, field)


def skip_placeless(reading: Reading) -> None:
    for field in REFERENCES:
        is_kept = (reading.table, field) == ("history", "customer")  # The call still counts for its part.
        is_kept |= reading.gives_customers
        if field in reading.values and not is_kept and (skipped := reading.context.skipped.get(f"{field}s")):
            typed = pd.Series(reading.values[field], dtype=object, copy=False)
            reading.skip(typed.isin(skipped).to_numpy(), reading.context.why_skipped(f"{field}s"))


def restore_ids(reading: Reading) -> None:
    """Turn what the file calls them into the study's own ids."""
    for field, (column, ids) in reading.aliases.items():
        if field in reading.values:
            reading.values[field] = _ids_of(reading, field, column, ids)


def _ids_of(reading: Reading, field: str, column: str, ids: pd.Series) -> np.ndarray:
    typed = pd.Series(reading.values[field], dtype=object, copy=False)
    shared = ids.index[ids.index.duplicated()]
    found = typed.map(ids.drop(shared))
    unknown = (found.isna() & (typed != "")).to_numpy()
    first = int(np.argmax(unknown)) if len(typed) else 0

    def reason(row: int) -> str:
        if typed[row] in shared:
            return (
                f"several {field}s have the {column} {quoted(typed[row])}. Give each its own, or use the ids."
            )
        nearest = suggest(typed[row], ids.index[:20_000]) if row == first else ""
        return f"no {field} has the {column} {quoted(typed[row])}. {nearest}"

    reading.refuse(unknown, reason)
    return found.fillna("").to_numpy(dtype=object)


def _home(reading: Reading, field: str) -> pd.DataFrame | None:
    return None if reading.gives_customers else reading.context.tables.get(f"{field}s")


def _keys(reading: Reading, field: str) -> dict[str, pd.Series]:
    """The columns, besides its id, that could tell a customer, a site or a part from all others."""
    home = _home(reading, field)
    assert home is not None
    ours = {column.name for column in COLUMNS[f"{field}s"]} - {"name"}
    keys = {}
    for name in [name for name in home.columns if name not in ours][:_WIDEST]:
        is_key = name == "name" or sounds_like_id(name) or home[name].dropna().is_unique
        if is_key and not sounds_like_rank(name):
            keys[name] = _as_typed(home[name])
    return keys


def _as_typed(column: pd.Series) -> pd.Series:
    cells = column.to_numpy() if column.dtype.kind in "if" else column.fillna("").to_numpy(dtype=object)
    return pd.Series(texts_of(cells), dtype=object)


def _sample(cells: np.ndarray) -> set[str]:
    return set(texts_of(cells[:: max(len(cells) // _SAMPLE, 1)])) - {""}


def _whole(text: str) -> str:
    found = _WITH_DECIMALS.fullmatch(text)
    return found[1] or found[2] if found else text


def _known(ids: pd.Series) -> set[str]:
    known = set(ids.tolist()) - {""}
    return known | {_whole(name) for name in known if name[-1:] == "0"}


def _share(typed: set[str], known: set[str]) -> float:
    return sum(name in known or _whole(name) in known for name in typed) / max(len(typed), 1)


def _find_columns(reading: Reading, fields: list[str]) -> None:
    """Where no header says which column names them, it is the one whose cells do."""
    is_by_machine = reading.table == "history" and "machine" in reading.columns
    optional = ("customer",) if reading.table == PLAN_TABLE or is_by_machine else ()
    missing = [
        field for field in fields if field not in (*reading.columns, *reading.source.columns, *optional)
    ]
    free = reading.unused(_WIDEST)
    typed = {name: _sample(reading.sheet.columns[name]) for name in free} if missing else {}
    found = {field: name for field in missing if (name := strong_evidence(_support(reading, field, typed)))}
    is_matrix = reading.table == "lanes" and len(found) < len(missing)
    if len(set(found.values())) == len(found) and not is_matrix:
        reading.columns |= found
        for field, name in found.items():
            reading.note(f'Read "{name}" as {field}, since it names the {field}s.')


def _support(reading: Reading, field: str, typed: dict[str, set[str]]) -> dict[str, float]:
    if not typed:
        return {}
    table = f"{field}s"
    keys = {reading.context.id_columns.get(table, ""): reading.context.ids(table), **_keys(reading, field)}
    known = {key: _known(ids) for key, ids in keys.items()}
    support = {}
    for name, cells in typed.items():
        twins = [key for key in known if key_of(key) == key_of(name)]
        # Small numbers match by chance, so the headers must agree too.
        if not all(map(_COULD_BE_A_FIGURE.fullmatch, cells)):
            twins = list(known)
        support[name] = max((_share(cells, known[key]) for key in twins), default=0)
    return support


def _match(reading: Reading, field: str) -> None:
    table, home = f"{field}s", _home(reading, field)
    assert home is not None
    column = answer_to(reading, f"matched_by.{field}")
    if column is None:
        column = _matching_column(reading, field)
    if column not in ("", "id", reading.context.id_columns.get(table)):
        if column not in home:
            raise _question(
                reading, field, f'The {table} have no column "{column}".', list(_keys(reading, field))
            )
        if column != "name" and table in reading.context.numbered:
            raise IdsFound(table, column, reading.label)
        names = _as_typed(home[column])
        named = (names != "").to_numpy()
        reading.aliases[field] = column, pd.Series(home["id"].to_numpy(dtype=object), index=names)[named]
        reading.context = replace(
            reading.context,
            tables={**reading.context.tables, table: home.assign(id=names.to_numpy())[named]},
            skipped={**reading.context.skipped, table: reading.context.skipped_keys(table, column)},
        )
    _drop_decimals(reading, field)


def _places(reading: Reading, field: str) -> list[set[str]]:
    """What names them: a column's cells, or in a matrix its first column or its header."""
    columns = reading.sheet.columns
    if field in reading.columns:
        return [_sample(reading.cells(field))]
    first, *others = columns
    return [_sample(columns[first]), set(others)]


def _matching_column(reading: Reading, field: str) -> str:
    """ "" for the ids themselves."""
    table, context = f"{field}s", reading.context
    ids, places = context.ids(table), _places(reading, field)
    header = key_of(reading.columns.get(field, ""))
    known = _known(ids) | context.skipped.get(table, frozenset())
    by_id = max(_share(typed, known) for typed in places)
    is_numbered = table in context.numbered
    may_be_numbered = is_numbered or (table not in context.id_columns and _counts_up(ids))
    home = _home(reading, field)
    assert home is not None
    has_twin = key_of(context.id_columns.get(table, "")) != header and any(
        key_of(name) == header for name in home.columns if name != "id"
    )
    if by_id == 1 and not may_be_numbered and not has_twin:
        return ""
    support, sure = {}, False
    for name, cells in _keys(reading, field).items():
        is_twin, theirs = key_of(name) == header, _known(cells) | context.skipped_keys(table, name)
        is_id = is_twin or sounds_like_id(name)
        share = max(_share(typed, theirs) for typed in places)
        if (is_id or name == "name") and reading.table == "lanes":  # It may have more points than the study.
            share = max(share, *(_share(theirs, typed) for typed in places))
        competes = share > by_id or is_twin or is_numbered or (may_be_numbered and is_id)
        if (
            competes
            and share > (0 if is_id or name == "name" else 0.5)
            and not cells.equals(ids.astype(object))
        ):
            support[name] = share
            sure |= share >= by_id and (is_twin or (is_numbered and is_id))
    if not support:
        if is_numbered and by_id and field in reading.columns:
            reading.note(f"Its {field}s were matched by row number, since the {table} have no id column.")
        return ""
    support = _likeliest(support, header)
    is_alone = sure and len(support) == 1 and max(support.values()) > 0.5
    if is_alone or (not by_id and (len(support) == 1 or "name" in support)):
        best = max(support, key=lambda name: (support[name], name == "name"))
        support = {best: 1}  # Nothing else fits, and each row that doesn't is refused.
    elif not may_be_numbered and not sure and not strong_evidence(support | {"": by_id}):
        return ""
    options = sorted(support, key=support.__getitem__, reverse=True)
    text = (
        f"Its {field}s, such as {quoted(min(places[0], default=''))}, could stand for the {table}' "
        f"{' or '.join(map(quoted, options))}{f', or for their {_own_words(reading, table)}' * bool(by_id)}."
    )
    return decide(
        reading,
        _question(reading, field, text, options),
        support | {"": 0 if sure else by_id},
        lambda name: (
            f"Its {field}s were matched by {'name' if name == 'name' else quoted(name)}"
            + (", since none is an id." if name == "name" and not by_id else ".")
        ),
    )


def _likeliest(support: dict[str, float], header: str) -> dict[str, float]:
    """Of the columns that match best, one with the same header goes before an id, and that before any other."""
    rank = {name: (share, key_of(name) == header, sounds_like_id(name)) for name, share in support.items()}
    best = max(rank.values())
    return {name: share for name, share in support.items() if rank[name] == best or rank[name][1:] > best[1:]}


def _counts_up(ids: pd.Series) -> bool:
    """Whether they could be row numbers, some rows perhaps skipped."""
    if not len(ids) or not str(ids.iloc[-1]).isdecimal() or not ids.str.fullmatch(r"[1-9][0-9]{0,8}").all():
        return False
    numbers = ids.astype(int)
    return numbers.is_monotonic_increasing and numbers.iloc[-1] <= 2 * len(ids)


def _own_words(reading: Reading, table: str) -> str:
    return "row numbers" if table in reading.context.numbered else "ids"


def _question(reading: Reading, field: str, text: str, columns: list[str]) -> Question:
    options = {name: f"By {name}" for name in columns} | {"": f"By the {_own_words(reading, f'{field}s')}"}
    return Question(f"{reading.label}: {text} Say which column it names.", f"matched_by.{field}", options)


def _drop_decimals(reading: Reading, field: str) -> None:
    """pandas and spreadsheets write the id 1001 as `1001.0`, in either table."""
    columns = reading.sheet.columns
    name = reading.columns.get(field) or next(iter(columns))
    cells = columns[name]
    typed = set(texts_of(cells)) if len(cells) <= _MOST_CHECKED else _sample(cells)
    heads = set() if field in reading.columns else set(columns) - set(reading.columns.values())
    table = f"{field}s"
    known = set(reading.context.ids(table).tolist()) | reading.context.skipped.get(table, frozenset())
    if not (typed | heads) - known:
        return
    if len(cells) > _MOST_CHECKED:
        typed = set(texts_of(cells))
    spelt = pd.Series(sorted(known), dtype=object)
    spelt.index = pd.Index(spelt.map(_whole))
    wholes = spelt[~spelt.index.duplicated(keep=False)].to_dict()
    mended = {text: wholes[_whole(text)] for text in (typed | heads) - known if _whole(text) in wholes}
    if not mended:
        return
    columns = columns | {name: objects([mended.get(text, text) for text in texts_of(cells)])}
    renamed = {head: mended[head] for head in heads & mended.keys() if mended[head] not in columns}
    reading.sheet = replace(
        reading.sheet, columns={renamed.get(head, head): its for head, its in columns.items()}
    )
    examples = [f"{quoted(text)} as {quoted(mended[text])}" for text in sorted(mended)]
    reading.note(f"Read the {field} {listed(examples, most=2)}.")
