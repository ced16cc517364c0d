"""A log's quantities: the column that holds them, which way round their signs are, and returns."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.errors import counted, listed
from spl_engine.files.reading.demand.dates import are_years
from spl_engine.files.reading.doubts import decide
from spl_engine.files.reading.figures.numbers import parse_numbers
from spl_engine.files.reading.figures.units import words_besides_unit
from spl_engine.files.reading.layout.header_words import words_of
from spl_engine.files.reading.layout.spellings import LOOSE, fit
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import is_blank, unique_names

SURE, LIKELY = 1.0, 0.5
POSITIVE, NEGATIVE = "positive", "negative"
_QUANTITY = (
    "quantity quantities qty qnty qte qta quant cant units pcs pieces menge anzahl stuck stueck stk quantite "
    "cantidad unidades quantita quantidade qtd qtde aantal hoeveelheid antal antall ilosc mnozstvi maara "
    "количество demand calls usage consumption verbrauch consommation consumo bedarf failures"
)
_DONE = (
    "issued used consumed ordered shipped delivered sold requested required replaced supplied dispatched picked "
    "demanded withdrawn invoiced"
)
_HARMLESS = (
    "issue order request ship delivery sales call actual net total line part parts item material transaction trans "
    "movement of no number in un unit entry base uom bum eme bme erfass me ea each st out de du di sortie "
    "commandee livree consommee consumida pedida verbrauchs bestell auftrags liefer entnahme ausgabe bedarfs "
    "buchungs gesamt annual yearly"
)
_HINTS = "amount amt volume vol count cnt total sum n number num freq frequency orders issues sales actual forecast"
_OTHERS = (
    "stock hand available min max minimum maximum safety reorder pack package box lot batch moq installed machine "
    "machines bom price cost costs value revenue eur usd gbp chf weight kg hours days time id code date returned "
    "return returns open backorder backordered outstanding cancelled rejected scrap bestand lager wert preis "
    "serial phone pct percent share measure type class region area zone size group category status flag "
    "version level severity employees position hour minutes duration age km distance"
)
_NUMBERED = re.compile(r"(?i)\w.*(\b(no|nr|num|number)\W*|#|nummer)$")  # `Order number`
_COMPOUND = re.compile(r"(?<=\w{3})(?=(?:menge|anzahl|qty|quantity)$)")
_WIDEST, _SAMPLE = 500, 200
_FEWEST_NEGATIVE = 2


def quantity_support(header: str) -> float:
    """`SURE` for `Qty issued`, `LIKELY` for `Amount`, and 0 for `Qty on hand`."""
    if is_other_figure(header):
        return 0
    words = _parts(words_of(header))
    named = words & {*_QUANTITY.split(), *_DONE.split()}
    if not named:
        return LIKELY if words & set(_HINTS.split()) else 0
    rest = _parts(words_besides_unit(header, "rate"))
    return SURE if rest - named <= set(_HARMLESS.split()) else LIKELY


def is_other_figure(header: str) -> bool:
    says_so = _parts(words_of(header)) & set(_OTHERS.split())
    return bool(says_so or re.search("[%€£$]", header) or _NUMBERED.match(header))


def _parts(words: Iterable[str]) -> set[str]:
    """`Bestellmenge` is two."""
    return {part for word in words for part in _COMPOUND.sub(" ", word).split()}


def counts_units(header: str) -> bool:
    """Whether it is a quantity, as opposed to `rate` or `Calls`."""
    rank = fit(header, "demand", "rate")
    return rank >= LOOSE if rank is not None else quantity_support(header) == SURE


def figure_columns(reading: Reading, besides: set[str]) -> list[str]:
    """The unused columns that hold numbers."""
    found = []
    for name in reading.unused(_WIDEST):
        if name not in besides:
            cells = reading.sheet.columns[name]
            sample = cells[:: max(len(cells) // _SAMPLE, 1)]
            values = parse_numbers(sample[~is_blank(sample)]).values
            if len(values) and np.isfinite(values).mean() >= 0.5:
                found.append(name)
    return found


def find_quantity(reading: Reading, figures: list[str], likely: list[str], field: str = "rate") -> None:
    """Where no header has a usual spelling. `likely` are those of `figures` that may hold it, whatever their name."""
    support = {name: max(quantity_support(name), LIKELY * (name in likely)) for name in figures}
    columns = reading.sheet.columns
    # `Issued` over 2022 and 2023 may say when, and not how many.
    support = {
        name: LIKELY if are_years(columns[name]) else share for name, share in support.items() if share
    }
    for name in [name for name in support if support[name] == SURE][1:]:
        first = max(support, key=support.__getitem__)
        if np.array_equal(columns[name], columns[first]):
            del support[name]
    if not support:
        return
    question = quantity_question(reading, sorted(support, key=support.__getitem__, reverse=True), field)
    reading.columns[field] = decide(reading, question, support, lambda name: f'Read "{name}" as {field}.')


def quantity_question(reading: Reading, names: list[str], field: str = "rate") -> Question:
    return Question(
        f"{reading.label}: {listed([quoted(name) for name in names])} may hold the quantity. Say which column "
        "does, or that none does, and each row is one call.",
        f"columns.{field}",
        {name: name for name in names} | {"": "Each row is one call"},
    )


def net_returns(reading: Reading, field: str) -> None:
    """A return comes off the same customer's last issues of that part. No row is left below 0."""
    values = reading.values[field]
    if not (values < 0).any() and reading.source.issues != NEGATIVE:
        return
    name = reading.columns[field]
    if name in reading.sheet.columns:  # The study keeps the figures as they were written.
        (kept,) = unique_names([f"{name} (file)"], reading.sheet.columns)
        reading.sheet = replace(reading.sheet, columns={**reading.sheet.columns, kept: values})
    if issues_are_negative(reading, values):
        values = 0.0 - values
    if field == "rate":
        (customer, _), (part, parts) = (pd.factorize(reading.values[key]) for key in ("customer", "part"))
        pair = customer.astype(np.int64) * len(parts) + part
    else:
        pair = np.arange(len(values))
    returns = values < 0
    rows = np.flatnonzero(pd.Series(pair).isin(pair[returns]))
    pairs, own = pair[rows], pd.Series(values[rows]).fillna(0)
    issued = own.clip(lower=0)
    net = own.groupby(pairs).transform("sum").round(9)
    before = issued.groupby(pairs).cumsum() - issued
    reading.values[field] = values = values.copy()
    values[rows] = np.clip(net - before, 0, issued)
    if field == "rate" and returns.any():
        reading.note(
            f"Took {counted(int(returns.sum()), 'return')} off the same customer's demand for the part: "
            f"{reading.rows_listed(returns)}."
        )
    below = np.zeros(len(values), dtype=bool)
    below[rows[net < 0]] = True
    reading.remark(
        below & returns,
        "Where more was returned than issued, the demand counts as 0",
        "More was returned than issued, so the demand counts as 0.",
    )


def issues_are_negative(reading: Reading, values: np.ndarray) -> bool:
    """A stock ledger, such as SAP's, writes what leaves the shelf with a minus."""
    negative, positive = values[values < 0], values[values > 0]
    if reading.source.issues is None and len(negative) <= len(positive) and -negative.sum() <= positive.sum():
        return False
    share = len(negative) / max(len(negative) + len(positive), 1)
    is_ledger = len(negative) >= _FEWEST_NEGATIVE and -negative.sum() > 2 * positive.sum()
    question = Question(
        f"{reading.label}: {len(negative):,} of its {len(negative) + len(positive):,} quantities are negative, and "
        f"they sum to {negative.sum():,.10g} against {positive.sum():,.10g}. "
        "Say which sign an issue to a customer has.",
        "issues",
        {NEGATIVE: "Issues are negative", POSITIVE: "Issues are positive"},
    )
    return (
        decide(
            reading,
            question,
            {NEGATIVE: share * is_ledger, POSITIVE: 1 - share},
            lambda sign: (
                f"Its negative quantities were taken for {'issues' if sign == NEGATIVE else 'returns'}, and any "
                f"positive ones for {'returns' if sign == NEGATIVE else 'issues'}."
            ),
            topic="issues",
        )
        == NEGATIVE
    )
