"""Units that only a title states, or a group's title above several columns: `All amounts in EUR thousands`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spl_engine.files.reading.demand.demand_period import dated_columns
from spl_engine.files.reading.figures.unit_statements import QUANTITIES, Statement, statement_in
from spl_engine.files.reading.layout.header_words import words_of
from spl_engine.files.reading.layout.spellings import FIELDS, FILLERS, fit
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import text_of

# What a title may call all the figures of one kind.
_ANY = words_of(
    "figures numbers values data angaben werte zahlen chiffres valeurs cifras valores valori cijfers"
)
_KINDS = {
    "money": words_of(
        "amounts amount costs cost money monetary financial beträge betraege kosten montants coûts importes costes "
        "costos importi costi bedragen belopp kwoty"
    ),
    "time": words_of("times time durations duration zeiten temps durées tiempos tempi tijden"),
    "length": words_of("distances lengths entfernungen distancias distanze afstanden"),
    "count": words_of("quantities volumes mengen quantités cantidades"),
}
_ALL = words_of("all alle tous toutes todos todas tutti alla amounts figures beträge montants importes")
_CLAUSES = re.compile(r"(?:[\n;|]|(?<=\w{4})\.\s|,\s| [-–—] | and | und )(?![^()]*\))")
_BEFORE_UNIT = re.compile(r"(?i)[(\[:]|(?<!\w)(?:in|en|em)\s")
_PROVISO = re.compile(r"(?i)\b(?:unless|sofern|soweit|sauf indication|salvo)\b.*")
_EXCEPTION = re.compile(r"(?i)\b(?:except|excepting|ausser|außer|ausgenommen|sauf|excepto)\b(?! indication)")
_BY = re.compile(r"(?i) (?:by|nach|for|für) .*")
_PER = re.compile(r"(?i)/|\b(?:per|pro|je|par|por)\b")
_CODE = re.compile(r"(?:^|: ?)\d+$|(?:^|: ?|in )[A-Z]{1,2}$")  # `Plant: 1000`, `Depots in MN`
_REPORTS = words_of("report export extract update review download snapshot bericht rapport informe")
_LAST_ROWS = 10


@dataclass(frozen=True)
class Claim:
    """A statement, the words that make it, and whether they are surely about the column."""

    said: Statement
    text: str
    is_sure: bool = True
    is_header: bool = False


def claims_above(reading: Reading, field: str) -> Iterator[Claim]:
    """The nearest first. Over a history, `Monthly demand` tells only how finely it is dated."""
    for claim in _claims(reading, field):
        is_history = field in ("rate", "demand") and (
            reading.series or reading.period or dated_columns(reading)
        )
        yield replace(claim, said=replace(claim.said, period="", span=1)) if is_history else claim


def _claims(reading: Reading, field: str) -> Iterator[Claim]:
    """The titles over the column, a matrix's corner, the table's title, and the remarks below it."""
    whole, name = reading.whole or reading.sheet, reading.columns[field]
    for text, is_own in whole.groups.get(name, ()):
        said = statement_in(text, field, is_unit=True)
        if not said.rest:
            if (said.says_unit or said.unclear) and not text.isdigit():
                yield Claim(said if is_own else replace(said, unclear=""), text, is_own)
        elif claim := _claim(reading, field, text):
            yield replace(claim, is_sure=claim.is_sure or is_own)
    groups = whole.groups.values() if name in whole.columns else ()  # A matrix's columns are all one figure.
    of_groups = {text for titles in groups for text, _ in titles}
    lines = [
        line for line in whole.title.split("\n") if line not in of_groups or set(words_of(line)) & set(_ALL)
    ]
    for text in () if name in whole.groups else sorted(of_groups - set(lines)):
        is_general = QUANTITIES[field].sense == "money" and set(words_of(text)) & set(_KINDS["money"])
        if is_general and (claim := _claim(reading, field, text)):
            yield replace(
                claim, is_sure=False
            )  # A title that was centred over its group starts further left.
    corner = list(whole.columns)[:1] if reading.matrix_of == field else []
    for line in (*corner, *lines, *_remarks(reading)):
        for clause in _CLAUSES.split(line[:400]):
            if claim := _claim(reading, field, clause.strip(" .*")):
                yield replace(claim, is_sure=False) if _EXCEPTION.search(line) else claim


def _remarks(reading: Reading) -> list[str]:
    whole = reading.whole
    if whole is None or not len(reading.sheet) or whole.shapes is not None:
        return []
    below = np.flatnonzero(whole.rows[-_LAST_ROWS:] > reading.sheet.rows[-1])
    rows = [[text_of(cells[-_LAST_ROWS:][row]) for cells in whole.columns.values()] for row in below]
    return [texts[0] for row in rows if len(texts := list(filter(None, row))) == 1]


def _claim(reading: Reading, field: str, clause: str) -> Claim | None:
    said, subject, is_set_apart = _unit_and_subject(_PROVISO.sub("", _EXCEPTION.split(clause)[0]), field)
    if not (said.says_unit or said.unclear) or (said.is_plain and said == Statement(is_plain=True)):
        return None
    sense = QUANTITIES[field].sense
    kinds = {kind for kind, words in _KINDS.items() if set(subject) & set(words)}
    if _names(reading.table, field, subject) and not (sense == "money" and kinds and len(subject) == 1):
        is_whole = fit(" ".join(subject), reading.table, field) is not None
        return Claim(said, clause, is_set_apart or is_whole)
    said = replace(said, unclear="")
    if not said.says_unit or kinds - {sense} or _is_of_another(reading, field, subject):
        return None
    if sense != "money" and statement_in(clause, "cost").currency:
        return None
    is_general = bool(kinds or set(subject) & set(_ANY))
    if not is_set_apart and not (is_general or (said.currency and said.scale)):
        return None
    if not is_general and _CODE.search(clause):
        return None
    if subject and said == Statement(period=said.period) and not _PER.search(clause):
        if not is_general or set(subject) & set(_REPORTS):
            return None  # `Frequency: monthly`, `Weekly data export`
        is_general = set(subject) <= {*_ANY, *_ALL, *_KINDS.get(sense, ())} - {"data"}
    if sense == "time":
        times = {QUANTITIES[other] for other in reading.columns if other in QUANTITIES}
        is_sure = sum(quantity.sense == sense for quantity in times) == 1 and (is_general or not subject)
    elif sense == "money":
        is_sure = is_general or bool(said.currency) or not subject
    else:
        others = [other for other in reading.columns if other in QUANTITIES and other != field]
        is_sure = bool(kinds) or ((is_general or not subject) and (sense == "length" or not others))
    return Claim(said, clause, is_sure)


def _unit_and_subject(clause: str, field: str) -> tuple[Statement, tuple[str, ...], bool]:
    """`Thousand Oaks` has no scale. So the unit is surest where it follows a bracket, a colon or `in`."""
    for start in (0, *(found.end() for found in _BEFORE_UNIT.finditer(clause))):
        unit = statement_in(re.split(r"[()\[\]]", clause[start:])[0], field, is_unit=True)
        if (unit.says_unit and not unit.rest) or (unit.unclear and start and len(unit.rest) < 3):
            if not start and (re.search(r"[(\[]", clause) or not (unit.scale or unit.measure or unit.lot)):
                continue  # A lone `Monthly` may be how often the report is made.
            before = statement_in(_BY.sub("", clause[:start]), field)
            return replace(unit.over(before), rest=()), _subject(before), True
    said = statement_in(_BY.sub("", clause), field)
    return replace(said, rest=(), unclear=""), _subject(said), False


def _subject(said: Statement) -> tuple[str, ...]:
    return tuple(word for word in said.rest if word not in FILLERS and not word.isdigit())


def _names(table: str, field: str, subject: tuple[str, ...]) -> bool:
    phrases = (" ".join(subject[at : at + length]) for at in range(len(subject)) for length in (1, 2))
    general = _KINDS["money"] + _KINDS["time"] + _ANY if table != "lanes" else ()
    return any(
        fit(text, table, field) is not None
        for phrase in phrases
        if phrase not in general
        for text in (phrase, phrase.removesuffix("s"))
    )


def _is_of_another(reading: Reading, field: str, subject: tuple[str, ...]) -> bool:
    """`Revenue in k€` is about that column."""
    fields = [other for other in FIELDS[reading.table] if other in QUANTITIES and other != field]
    if any(_names(reading.table, other, subject) for other in fields):
        return True
    unused = reading.unused(100)
    general = {*_ANY, *_ALL, *(word for words in _KINDS.values() for word in words)}
    return not general & set(subject) and any(
        subject and words_of(name)[: len(subject)] == subject for name in unused
    )
