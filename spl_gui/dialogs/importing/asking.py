"""What stands between the picked files and the import, with the answers that one click can give."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from spl_engine.errors import listed
from spl_engine.files.reading.drafts import Draft, Review
from spl_engine.files.reading.problems import Question
from spl_engine.study.settings import PLANAR, LayerSource
from spl_gui.dialogs.importing import words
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


def notice_for(review: Review, shown: Draft, answers: Answers) -> Notice | None:
    error = shown.reading.error if shown.reading else None
    if isinstance(error, Question):
        offers = [
            Offer(_short(title), partial(answers.correct, shown.corrected(error.key, value)), title)
            for value, title in list(_options(shown, error).items())[:_MOST_OFFERS]
        ]
        hint = " The marked box has every choice." if len(offers) < len(error.options) or not offers else ""
        if error.key == "crs":
            hint = (
                " These would put it near your other points:"
                if shown.likely_crs
                else " Type it in the marked box."
            )
        return Notice(words.reworded(error) + ("" if error.key == "table" else hint), "warning", offers)
    if error is not None:
        again = Offer("Read it again", answers.read_again, "After you have corrected and saved the file")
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
    return None


def _options(draft: Draft, question: Question) -> dict[str, str]:
    if question.key == "crs":
        return {name: words.system_title(name) for name in (*draft.likely_crs, PLANAR)}
    if question.key == "decimal":
        return words.DECIMAL_TITLES
    if question.key == "encoding":
        return {name: words.encoding_title(name) for name in question.options}
    return {name: name for name in question.options}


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
