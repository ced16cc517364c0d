"""An ERP may price a part by the hundred, and say so in a column of its own."""

import numpy as np

from spl_engine.files.reading.doubts import decide
from spl_engine.files.reading.figures.numbers import parse_numbers
from spl_engine.files.reading.layout.header_words import key_of
from spl_engine.files.reading.layout.spellings import PRICE_UNITS
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading

_USUAL = (1, 10, 100, 1000, 10_000)


def divide_by_price_unit(reading: Reading) -> None:
    names = [name for name in reading.sheet.columns if key_of(name) in PRICE_UNITS]
    is_answered = "price_unit" in reading.source.columns
    name = reading.columns.get("price_unit") if is_answered else next(iter(names), None)
    if not name or "value" not in reading.values or name == reading.columns["value"]:
        return
    numbers = parse_numbers(reading.sheet.columns[name])
    numbers.settle("")  # A count of `1.000` is a thousand.
    counts = np.where(numbers.values > 0, numbers.values, 1)
    if (counts == 1).all():
        return
    price = quoted(reading.columns["value"])
    question = Question(
        f"{reading.label}: {quoted(name)} may say how many units each {price} is for. Say whether it does.",
        "columns.price_unit",
        {name: f"Divide by {name}", "": "Each price is for one unit"},
    )
    support = {name: float(np.isin(counts, _USUAL).mean())}
    decide(
        reading,
        question,
        support,
        lambda _: f"Divided {price} by {quoted(name)}, to give the value of one unit.",
    )
    reading.values["value"] = reading.values["value"] / counts
