"""The country of the addresses that state none: as the user says, or as the addresses themselves show."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from spl_engine.errors import InputError, listed
from spl_engine.files.reading.doubts import strong_evidence, warn
from spl_engine.files.reading.positions.addresses import Address
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.geo.gazetteer.countries import country_named, country_title, country_titles, in_country
from spl_engine.geo.gazetteer.lookup import Doubtful, Finder, people_in
from spl_engine.geo.gazetteer.names import key_from, words_in
from spl_engine.geo.gazetteer.pack import gazetteer, index, keys_by_country
from spl_engine.geo.gazetteer.postcodes import forms_of
from spl_engine.geo.space import Space
from spl_engine.watching import checkpoint

FinderOf = Callable[[str], Finder]
_SAMPLE, _MOST_TRIED, _MOST_OFFERED = 200, 12, 4
_RIVAL = 0.1  # A town is a rival to its largest namesake with this share of its people.
_FEW_TOWNS, _FEW_POSTCODES = 0.04, 0.45  # A country with no more than this share of the most is not tried.
_PROOF, _WITH_STATE = 1e12, 10_000  # In people, and as a factor on them.
_BEYOND_CHANCE, _NEARLY_ALL = 100, 0.97  # No second country has this share of so many towns.
_LEAST_FITTING = 2 / 3
_IN_COUNTRY_KM = 30
_USUAL = ("US", "DE", "GB", "FR")


def country_given(reading: Reading) -> str | None:
    """The layer's, else the study's."""
    name = reading.source.country or reading.context.country
    if not name or (country := country_named(name)):
        return country if name else None
    text = f"country is {quoted(name)}, which is no country that we know. Give its two letters, such as DE."
    if reading.source.country:
        raise Question(f"{reading.label}: {text}", "country", _offered(()))
    raise InputError(text)


def countries_shown(
    reading: Reading, addresses: Sequence[Address], finder_of: FinderOf, near: np.ndarray
) -> list[str]:
    """Their one country, or their several, the commonest first. `near` has the study's other points."""
    sample = _sample(addresses)
    first, countries = sample[0], _shortlist(tuple(sample))
    worth = np.zeros((len(countries), len(sample)))
    for at, country in enumerate(countries):
        checkpoint(f"Looking for the country of {reading.label}")
        worth[at] = [evidence(each, finder_of(country)) for each in sample]
    worth = (
        _without_slips(worth) if first.town else worth
    )  # Bare digits fit by chance, so all of those count.
    fits = (worth > 0) & (worth >= _RIVAL * worth.max(axis=0, initial=0))
    support = dict(zip(countries, fits.mean(axis=1).tolist(), strict=True))
    what = "postcodes and towns" if first.postcode and first.town else "towns" if first.town else "postcodes"
    why = f"where its {what} {'agree' if first.postcode and first.town else 'are found'}"
    sure = strong_evidence(support)
    if len(near) and not (sure and first.postcode):
        shares = zip(countries, (worth > 0).mean(axis=1).tolist(), strict=True)
        local = strong_evidence(
            {each: share for each, share in shares if share > 0.5 and lie_in(each, near).mean() >= 0.5}
        )
        if sure and local not in (sure, None):  # Paris, for a study of Texas.
            raise _which(reading, what, first, [str(local), sure])
        if local and not sure and support[local] > 0.5:
            sure, why = local, f"{why}, and the study's other points lie"
    # A postcode that agrees with its town is proof by itself, even among another country's. A town alone is not.
    proofs = worth == _PROOF if sure else fits
    alone = proofs.sum(axis=0) == 1
    if first.town and (sure or strong_evidence({"several": alone.mean()})):
        counts = Counter(countries[at] for at in np.nonzero(proofs[:, alone])[0])
        several = list(dict.fromkeys([*filter(None, [sure]), *dict(counts.most_common())]))
        if len(several) > 1:
            _tell_of_several(reading, several, is_proved=bool((worth[:, alone] == _PROOF).any(axis=0).all()))
            return several
    if sure is None:
        likely = sorted(support, key=lambda each: (-support[each], each not in _USUAL))
        raise _which(
            reading, what, first, [each for each in likely if support[each] >= support[likely[0]] / 2 > 0]
        )
    reading.note(f"It names no country. Took the addresses to be {in_country(sure)}, {why}.")
    return [sure]


def _without_slips(worth: np.ndarray) -> np.ndarray:
    """Where most addresses prove a country, or else fit one, the rest are slips of typing or gaps in our lists."""
    for telling in ((worth == _PROOF).any(axis=0), worth.any(axis=0)):
        if telling.mean() >= _LEAST_FITTING:
            return worth[:, telling]
    return worth


def _tell_of_several(reading: Reading, countries: list[str], is_proved: bool) -> None:
    titles = listed([country_title(each) for each in countries])
    text = f"names no country, so each address was taken to be in the one that it fits best, of {titles}."
    if is_proved:
        reading.note(f"It {text}")
    else:
        warn(reading, "several_countries", f"it {text} Check the map, or add a column for the country.")


def _which(reading: Reading, what: str, example: Address, likely: Sequence[str]) -> Question:
    return Question(
        f"{reading.label} names no country, and its {what}, such as {quoted(example)}, leave that open. "
        "Say which country they are in.",
        "country",
        _offered(likely),
    )


def evidence(address: Address, finder: Finder) -> float:
    """How well an address fits a country: 0 not at all. For a town alone, it goes by the people there."""
    match = finder.match(address.postcode, address.town, address.state)
    if not address.town:
        return float(match.postcode is not None and match.doubt is None)
    is_telling = match.postcode and not match.doubt and any(map(str.isalpha, address.postcode))
    if match.agrees or is_telling:  # A postcode with letters is not listed by chance.
        return _PROOF
    is_gainsaid = address.postcode and (match.postcode or match.doubt)
    if match.at is None or is_gainsaid or match.doubt is Doubtful.PART_OF_NAME:
        return 0
    return people_in(match.towns[0]) * (_WITH_STATE if match.in_state else 1)


def lie_in(country: str, xy: np.ndarray) -> np.ndarray:
    """Whether each point has one of that country's places near by."""
    earth = Space(False)
    places = np.array([(place.lon, place.lat) for place in gazetteer(country).places])
    return KDTree(earth.embed(places)).query(earth.embed(xy))[0] <= _IN_COUNTRY_KM


def _sample(addresses: Sequence[Address]) -> list[Address]:
    """Of one kind: the one that tells most, unless it is rare."""
    kinds = (
        [each for each in addresses if each.postcode and each.town],
        [each for each in addresses if each.town and not each.postcode],
        [each for each in addresses if not each.town],
    )
    best = next(kind for kind in kinds if 4 * len(kind) >= len(addresses))
    return best[:: -(-len(best) // _SAMPLE)]


@lru_cache(maxsize=8)  # The import dialog reads a table again after each answer.
def _shortlist(sample: tuple[Address, ...]) -> list[str]:
    """The countries that have the most of these towns, or else of these postcodes."""
    first, counts = sample[0], {}
    countries = [each for each in dict.fromkeys((*_USUAL, *index())) if _may_have(each, sample)]
    names = [words_in(each.town) for each in sample]
    towns = {key_from(words) for words in names}
    first_words = {words[0] for words in names if words}
    for country, keys in keys_by_country("places" if first.town else "postcodes", countries):
        if first.town:
            found = (towns | first_words).intersection(keys)
            if len(towns) >= _BEYOND_CHANCE and len(towns & found) >= _NEARLY_ALL * len(towns):
                return [country]
        else:
            codes = {form for each in sample for form in forms_of(each.postcode, country)[-1:]}
            found = codes.intersection(keys)
        counts[country] = len(found)
    ranked = sorted(counts, key=lambda each: (-counts[each], -index()[each]["population"]))[:_MOST_TRIED]
    least = _FEW_TOWNS if first.town else _FEW_POSTCODES
    return [each for each in ranked if counts[each] > least * counts[ranked[0]]]


def _may_have(country: str, sample: Sequence[Address]) -> bool:
    """By the form of the postcodes, which spares reading most of the pack."""
    if not (sample[0].postcode and index()[country]["postcodes"]):
        return bool(sample[0].town)
    return any(forms_of(each.postcode, country) for each in sample)


def _offered(likely: Sequence[str]) -> dict[str, str]:
    return {each: country_title(each) for each in likely[:_MOST_OFFERED] or (*_USUAL, *country_titles())}
