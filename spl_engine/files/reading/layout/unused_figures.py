"""A figure that would get a default, while a column that we don't use may hold it."""

import re
from dataclasses import dataclass

from spl_engine.errors import listed
from spl_engine.files.reading.doubts import decide, strong_evidence, warn
from spl_engine.files.reading.figures.unit_cells import is_figure
from spl_engine.files.reading.figures.units import words_besides_unit
from spl_engine.files.reading.layout.header_words import key_of, words_of
from spl_engine.files.reading.layout.spellings import FIELDS, FILLERS, LOOSE, PRICE_UNITS, fit
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import is_blank, texts_of

_WIDEST, _SAMPLE = 500, 200
# Also what will be refused, such as `2-3 weeks`: the user must hear of that, and not get a default.
_FIGURE = re.compile(r"\W{0,3}(?:[A-Za-z]{3} ?)?(?:\d{1,3} ?(?:[-–]|to) ?)?\d[\d.,' \xa0]*\D{0,16}")
_MONEY = "eur euro euros usd gbp chf sek nok dkk pln keur teur"
_NO_FIGURE = re.compile(
    r"\b(date|since|centre|center|pct|percent)\b|\b(id|no|nr|code|key|type|class|group|category|band|flag|list)$"
)

_NOT_A_COST = "revenue turnover profit margin budget umsatz"


@dataclass(frozen=True)
class _Figure:
    """Each text is a list of words. A word with a `*` may also end a compound, as `preis` ends `Listenpreis`.

    A header `names` the figure, or only `hints` at it. It is sure where all its other words are `harmless`, and
    means something else where it has one of `others`.
    """

    title: str
    names: str
    harmless: str
    hints: str
    others: str
    instead: str = ""  # A field that makes this one needless.


_FIGURES = {
    "parts.value": _Figure(
        "value",
        "price cost costs value *preis *wert *kosten prix cout precio coste costo prezzo *prijs valor cena",
        "standard std unit purchase purchasing buying moving average avg mean net current part item material spare "
        "each piece stuck einkaufs einkauf gleitender durchschnitts ek achat unitaire unitario compra "
        "d ht excl ex vat inkoop",
        f"{_MONEY} amount ek map cogs worth",
        f"{_NOT_A_COST} stock inventory bestands lager storage holding carrying "
        "shipping freight transport handling ordering order repair "
        "scrap emergency backorder shortage downtime penalty",
        instead="holding_cost",
    ),
    "parts.holding_cost": _Figure(
        "holding cost",
        "holdingcost carryingcost storagecost",
        "inventory stock unit",
        "",
        "rate",
        instead="value",
    ),
    "parts.lead_time_days": _Figure(
        "lead time",
        "leadtime lt *lieferzeit *beschaffungszeit wbz delai plazo levertijd deliverytime replenishmenttime "
        "procurementtime resupplytime supplytime delivtime plt",
        "supplier vendor replenishment procurement purchase purchasing resupply supply planned plan average avg mean "
        "standard std order wieder livraison approvisionnement d fournisseur entrega",
        "days weeks tage wochen jours turnaround tat",
        "customer deviation dev sd variance variability demand life warranty age mtbf cover of stock inventory last",
    ),
    "sites.fixed_cost": _Figure(
        "fixed cost",
        "rent rental lease cost costs opex overhead overheads *miete *kosten loyer cout alquiler coste costo "
        "affitto huur",
        "fixed fix site depot warehouse facility operating running jahres betriebs standort p",
        f"{_MONEY} fixed charge charges fee price",
        f"{_NOT_A_COST} sales "
        "exit closing closure opening setup set up one off once build construction investment capex "
        "handling picking variable holding transport shipping freight call order line unit pallet m2 sqm sq kg km "
        "stock inventory value length term end expiry start years",
    ),
    "sites.transit_days": _Figure(
        "transit time",
        "transit",
        "time from central warehouse dc inbound",
        "lead replenishment resupply",
        "cost stock value",
    ),
    "customers.demand": _Figure(
        "demand",
        "demand calls callouts failures breakdowns *bedarf",
        "service expected average avg mean forecast part parts spare number no ersatzteil",
        "tickets incidents repairs orders shipments qty quantity consumption usage interventions volume "
        "ausfalle einsatze",
        "phone sales cost hours time peak max",
    ),
}
_SURE, _NAMED, _HINTED = 1.0, 0.5, 0.25


def find_unused_figures(reading: Reading) -> None:
    for key, figure in _FIGURES.items():
        table, _, field = key.partition(".")
        given = [field, figure.instead] if table == reading.table else []
        if given and not any(_is_given(reading, each) for each in given):
            _find(reading, field, figure)


def _is_given(reading: Reading, field: str) -> bool:
    return field in reading.columns and not is_blank(reading.cells(field)).all()


def _find(reading: Reading, field: str, figure: _Figure) -> None:
    supplied = {f"{reading.table}.{each}" for each in (field, figure.instead)} & reading.context.supplied
    if field in reading.source.columns or (supplied and field == "demand"):
        return
    free = reading.unused(_WIDEST)
    support = {
        name: weight
        for name in free
        if (weight := _weight(name, field, figure))
        and _holds_figures(reading, name, field)
        and not _is_ours(reading, name)
    }
    if not support or (supplied and not strong_evidence(support)):
        return
    names = sorted(support, key=support.__getitem__, reverse=True)
    text = f"{listed([quoted(name) for name in names])} may hold the {figure.title}"
    question = Question(
        f"{reading.label}: {text}. Say which column does, or that none does, and a default is used.",
        f"columns.{field}",
        {name: name for name in names} | {"": "None of these" if names[1:] else "It doesn't"},
    )
    # A sheet for one site among others is the central warehouse's, whose time is that to every depot.
    is_central = (
        field == "transit_days" and len(reading.sheet) == 1 and "sites[2]" in reading.context.supplied
    )
    if support[names[0]] == _HINTED or is_central:
        warn(
            reading,
            f"unused_{field}",
            f"{text}, but a default is used. To use it, name it in `columns`.",
            question,
        )
    else:
        reading.columns[field] = decide(reading, question, support, lambda name: f'Read "{name}" as {field}.')


def _weight(header: str, field: str, figure: _Figure) -> float:
    words = _words(" ".join(words_of(header)), figure)
    if (
        "%" in header
        or key_of(header) in PRICE_UNITS
        or set(words) & set(figure.others.split())
        or _NO_FIGURE.search(" ".join(words))
    ):
        return 0
    names = set(figure.names.replace("*", "").split())
    if names.isdisjoint(words):
        has_sign = _MONEY in figure.hints and re.search("[€£$]", header)
        return _HINTED if has_sign or set(words) & set(figure.hints.split()) else 0
    rest = set(_words(" ".join(words_besides_unit(header, field)), figure)) - names - FILLERS
    is_sure = all(word in figure.harmless.split() or re.fullmatch(r"20\d\d", word) for word in rest)
    return _SURE if is_sure and key_of(header) not in ("cost", "costs", "kosten") else _NAMED


def _words(text: str, figure: _Figure) -> list[str]:
    """With `lead time` as one word, and `Listenpreis` as two."""
    for name in figure.names.split():
        if name.endswith(("time", "cost")) and len(name) > 4:
            text = text.replace(f"{name[:-4]} {name[-4:]}", name)
        if name.startswith("*"):
            text = re.sub(rf"(?<=\w{{3}})(?={name[1:]}\b)", " ", text)
    return text.split()


def _holds_figures(reading: Reading, name: str, field: str) -> bool:
    cells = reading.sheet.columns[name]
    typed = texts_of(cells[~is_blank(cells)][:_SAMPLE])
    figures = sum(bool(_FIGURE.fullmatch(cell)) or is_figure(cell, field) for cell in typed)
    return figures >= max(len(typed) / 2, 1)


def _is_ours(reading: Reading, name: str) -> bool:
    """A spare column for another of our figures, such as a second `Holding cost`."""
    fields = [field for field in FIELDS[reading.table] if f"{reading.table}.{field}" not in _FIGURES]
    return any((rank := fit(name, reading.table, field)) is not None and rank < LOOSE for field in fields)
