"""What stands between the picked files and the import, with the answers that one click can give."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from spl_engine.errors import listed
from spl_engine.files.reading.drafts import Draft, Review
from spl_engine.files.reading.layout.matching import is_dated
from spl_engine.files.reading.problems import Question
from spl_engine.study.settings import PLANAR, LayerSource
from spl_engine.study.warning_notes import WARNING
from spl_gui.dialogs.importing import words
from spl_gui.dialogs.table_titles import TABLE_TITLES
from spl_gui.forms.wording import acceptance_of
from spl_gui.state.records import Notice, Offer

_MOST_OFFERS = 4
_LONGEST_OFFER = 46
_MOST_CANDIDATES = 1000


@dataclass(frozen=True)
class Answers:
    """What the dialog can do about it."""

    correct: Callable[[Draft], None]
    add: Callable[[Draft], None]
    browse: Callable[[str], None]
    read_again: Callable[[], None]
    show: Callable[[int], None]
    swap: Callable[[], None]
    find: Callable[[Draft], None]


def notice_for(review: Review, shown: Draft, answers: Answers) -> Notice | None:
    error = shown.reading.error if shown.reading else None
    again = Offer("Read it again", answers.read_again, "After you have corrected and saved the file")
    if isinstance(error, Question):
        offers = _offers(shown, error, answers)
        hint = " The marked box has every choice." if len(offers) < len(error.options) or not offers else ""
        if shown.reading and any(problem.blocks for problem in shown.reading.problems):
            offers.append(again)
        if error.key == "table":
            taken = {draft.table for draft in review.drafts}
            free = {table: title for table, title in TABLE_TITLES.items() if table not in taken}
            offers, hint = _offers(shown, Question(error.text, "table", error.titles | free), answers), ""
        if error.key == "crs":
            hint = (
                " These would put it near your other points:"
                if shown.likely_crs
                else " Type it in the marked box."
            )
        return Notice(words.reworded(error) + hint, "warning", offers)
    if error is not None and shown.reading and not shown.reading.files:
        return Notice(
            words.reworded(error), "error", [Offer("Find it…", partial(answers.find, shown)), again]
        )
    if error is not None:
        return Notice(words.reworded(error), "error", [again])
    for place, draft in enumerate(review.drafts):
        if draft.reading and draft.reading.error:
            offer = Offer("Show it", partial(answers.show, place))
            return Notice(f"{draft.reading.label} needs your attention first.", "warning", [offer])
    if review.missing:
        text = f"A new study also needs its {listed(review.missing)}."
        if review.study is not None:
            text = f"The region's largest towns will stand in for your {listed(review.missing)}, until you import them."
        return Notice(text, "info", _sources_of(review.missing[0], review, answers))
    if review.error is not None:
        return Notice(words.reworded(review.error))
    unsure = {draft.table for draft in review.drafts if draft.unsure}
    if len(unsure) == 2:
        text = "Nothing says which layer is which, so the longer was taken for the customers."
        return Notice(text, "info", [Offer("Swap customers and sites", answers.swap)])
    if shown.unsure and not review.is_new:
        text = f"Nothing says what these points are, so they were taken for the {shown.table}."
        other = "sites" if shown.table == "customers" else "customers"
        return Notice(
            text,
            "info",
            [Offer(f"They are {other}", partial(answers.correct, shown.corrected("table", other)))],
        )
    for place, draft in enumerate(review.drafts):
        if draft.reading and draft.reading.doubts and not (shown.reading and shown.reading.doubts):
            offer = Offer("Show it", partial(answers.show, place))
            return Notice(f"{draft.reading.label} has a warning to check.", "warning", [offer])
    return _other_use_of_calls(review, shown, answers)


def _other_use_of_calls(review: Review, shown: Draft, answers: Answers) -> Notice | None:
    """Dated calls are evidence of the rates, or the rates themselves."""
    reading, study = shown.reading, review.study
    if reading is None or reading.whole is None or reading.doubts or study is None:
        return None
    if shown.table == "demand" and "part" in reading.columns and is_dated(reading.whole):
        text = (
            "These calls are taken as written, so the plan fits where they happened to fall. "
            "As a history, they are evidence from which each rate is estimated."
        )
        offer = Offer("Use them as a history", partial(answers.correct, shown.corrected("table", "history")))
        return Notice(text, "info", [offer])
    if shown.table == "history" and study.tables.demand is not None and "customer" in reading.columns:
        text = "The study's table of demand is taken as written, so this history gives no rates."
        offer = Offer(
            "Use these calls as the demand", partial(answers.correct, shown.corrected("table", "demand"))
        )
        return Notice(text, "info", [offer])
    return None


def doubt_notices(shown: Draft, answers: Answers) -> dict[str, Notice]:
    """By their notes. They wait while the table can't be read, since mending that may change them."""
    reading, notices = shown.reading, {}
    for doubt in reading.doubts if reading and reading.error is None else ():
        offers = _offers(shown, _other_ways(shown, doubt.remedy), answers) if doubt.remedy else []
        if doubt.topic == "swapped_axes" and not offers:
            swapped = shown.corrected("swap_axes", not shown.source.swap_axes)
            offers.append(Offer("Swap x and y", partial(answers.correct, swapped)))
        confirm = partial(answers.correct, shown.corrected("confirmed", doubt.topic))
        offers.append(Offer(acceptance_of(doubt.topic), confirm, "Read it as it is now, with no warning"))
        offers = [replace(offer, may_lead=False) for offer in offers]
        text = words.reworded(doubt.note).partition(WARNING)[2]
        notices[doubt.note] = Notice(text[:1].upper() + text[1:], "warning", offers)
    return notices


def _other_ways(draft: Draft, remedy: Question) -> Question:
    """Without the unit or the column that is in force, since confirming the warning keeps that."""
    assert draft.reading is not None
    outer, _, field = remedy.key.partition(".")
    titles = dict(remedy.titles)
    if outer == "columns":
        titles.pop(draft.reading.columns.get(field, ""), None)
        titles = {
            name: f'Use "{name}"' if name and title == name else title for name, title in titles.items()
        }
    elif outer == "units":
        titles.pop(words.unit_in_force(draft.reading, field), None)
        titles = {
            name: f"Read as {words.unit_title(name)}" if title == name else title
            for name, title in titles.items()
        }
    return Question(remedy.text, remedy.key, titles)


def _offers(draft: Draft, question: Question, answers: Answers) -> list[Offer]:
    """The likeliest few, and "none of these" wherever that is an answer."""
    options = words.options_of(question)
    if question.key == "crs" and draft.reading and question is draft.reading.error:
        options = {name: words.system_title(name) for name in (*draft.likely_crs, PLANAR)}
    return [
        Offer(
            _short(title),
            partial(answers.correct, draft.corrected(question.key, value)),
            title,
            question.key != "confirmed",
        )
        for place, (value, title) in enumerate(options.items())
        if place < _MOST_OFFERS or not value
    ]


def _sources_of(table: str, review: Review, answers: Answers) -> list[Offer]:
    offers = [Offer(f"Choose the {table} file…", partial(answers.browse, table))]
    offers += [
        Offer(
            _short(f'Use "{source.layer}"'), partial(answers.add, Draft(table, source)), "From the same file"
        )
        for source in unused_layers(review)[: _MOST_OFFERS - 1]
    ]
    customers = next((draft for draft in review.drafts if draft.table == "customers"), None)
    if customers and customers.reading and len(customers.reading.sheet) <= _MOST_CANDIDATES:
        add = partial(answers.add, customers.as_candidates())
        offers.append(
            Offer("Try a site at each customer", add, "Each customer's place becomes a candidate site")
        )
    return offers


def unused_layers(review: Review) -> list[LayerSource]:
    """The layers and sheets of the picked files that no draft reads."""
    readings = [draft.reading for draft in review.drafts if draft.reading]
    used = {(reading.source.path, reading.layer) for reading in readings}
    every = dict.fromkeys((reading.source.path, name) for reading in readings for name in reading.layers)
    return [LayerSource(path=path, layer=name) for path, name in every if (path, name) not in used]


def _short(title: str) -> str:
    return title if len(title) <= _LONGEST_OFFER else f"{title[: _LONGEST_OFFER - 15]}…{title[-14:]}"
