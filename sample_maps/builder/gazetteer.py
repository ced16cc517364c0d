"""Write the postcodes and towns, in the form that spl_engine.geo.gazetteer reads."""

import json
import re
import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from zipfile import ZIP_LZMA, ZipFile, ZipInfo

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sample_maps.builder import postal_rows, sources, state_names
from spl_engine.geo.gazetteer.names import LINKS, key_from, name_key, words_in
from spl_engine.geo.gazetteer.pack import STEPS_PER_DEGREE, Place, km_between, radius_km
from spl_engine.geo.space import Space

# Their postal lists name streets, quarters or a great many hamlets, so only GeoNames' towns are kept there.
TOWNS_ONLY = ("CA", "DZ", "ID", "IN", "JP", "KR", "MX", "PE", "SG")
# Addresses in the second lands are often filed under the first, whose postal system they share.
SHARING = {
    "CH": "LI",
    "FI": "AX",
    "FR": "MC GF GP MQ RE YT PM NC PF WF",
    "GB": "GG IM JE",
    "IT": "SM VA",
    "NO": "SJ",
    "US": "PR VI GU AS MP",
}
# The scripts beside Latin in which a country's own people write its towns.
SCRIPTS = {
    "CYRILLIC": "BA BG BY KG KZ MD ME MK MN RS RU TJ UA",
    "GREEK": "CY GR",
    "CJK": "CN HK JP MO TW",
    "HANGUL": "KR",
    "HEBREW": "IL",
    "THAI": "TH",
    "ARABIC": "AE BH DZ EG IQ IR JO KW LB LY MA OM QA SA TN",
}
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
_KIND_OF_STATE = re.compile(
    r"^(?:kanton|canton|land|provincia|province|regi[oó]n|state|estado)(?: (?:de|del|du|of))? "
    r"| (?:county|province|voivodeship|kraj|maakond|ken|fu|to)$",
    re.IGNORECASE,
)
_UNCOUNTED = 200  # People, in a place that only the postal lists name.
_STRAY_KM = 60
_NEIGHBOURS = 4


@dataclass
class _Entry:
    place: Place
    admin: str  # GeoNames' code for its state.
    own: set[str]
    others: set[str] = field(default_factory=set)


def build(source: Path, target: Path) -> None:
    towns, countries = sources.places(500), sources.country_facts()
    postal = postal_rows.cleared(sources.postal_rows(source), towns)
    postal, towns = (frame.astype({"country": "category"}) for frame in (postal, towns))
    target.mkdir(parents=True, exist_ok=True)
    index, members = {}, {}
    for country, facts in sorted(countries.items()):
        lands = [country, *SHARING.get(country, "").split()]
        rows = postal[postal["country"].isin(lands)]
        own = towns[towns["country"].isin(lands)]
        if len(rows) or len(own):
            members |= {f"{country}/{name}": text for name, text in packed(country, own, rows).items()}
            codes = rows["code"].unique()
            index[country] = {
                "name": facts["name"].strip(),
                "iso3": facts["iso3"],
                "population": facts["population"],
                "postcodes": len(codes),
                "digits": max(map(len, codes)) if len(codes) and all(map(str.isdigit, codes)) else 0,
            }
    with ZipFile(target / "gazetteer.zip", "w") as pack:
        for name, text in {"index.json": _json(index), **members}.items():
            member = ZipInfo(name)  # Of a fixed date and system, so that each build gives the same bytes.
            member.create_system = 3
            pack.writestr(member, text, ZIP_LZMA)


def packed(country: str, towns: pd.DataFrame, rows: pd.DataFrame) -> dict[str, str]:
    """One country's members of the pack."""
    entries = [_entry(country, town) for town in towns.itertuples()]
    rows = rows.sort_values("code", kind="stable")
    admin_of = _admins(rows, entries)
    rows = rows.assign(entry=_linked(rows, entries, country not in TOWNS_ONLY))
    for row in rows[rows["entry"] >= 0].itertuples():
        entries[row.entry].admin = entries[row.entry].admin or admin_of.get(row.state, "")
    titles, state_named = _states(country, rows, admin_of)
    state_at = {admin: at for at, admin in enumerate(titles)}
    # In the order of their postcodes, neighbours follow each other, and the steps between them pack well.
    served = [at for at in rows["entry"].unique().tolist() if at >= 0]
    rest = sorted(set(range(len(entries))) - set(served), key=lambda at: (entries[at].admin, at))
    order = {old: new for new, old in enumerate([*served, *rest])}
    codes = _postcodes(rows, entries)
    lists = [[order[at] for at in its if at >= 0] for its in codes["entries"]]
    entries = [entries[at] for at in order]
    figures = {
        "places": _steps([(each.place.lon, each.place.lat) for each in entries])
        | {
            "population": [int(float(f"{each.place.population:.3g}")) for each in entries],
            "state": [state_at.get(each.admin, -1) for each in entries],
        },
        "postcodes": _steps(codes[["lon", "lat"]].to_numpy())
        | {
            "reach_km": _reach_km(country, codes),
            "state": [state_at.get(admin_of.get(state, ""), -1) for state in codes["state"]],
            "place_count": [len(its) for its in lists],
            "places": np.diff([0, *(at for its in lists for at in its)]).tolist(),
        },
        "states": list(titles.values()),
        "state_named": {key: state_at[admin] for key, admin in sorted(state_named.items())},
    }
    lines = (
        "\t".join(
            [
                " ".join(each.place.name.split()),
                *(" ".join(sorted(keys)) for keys in (each.own, each.others - each.own)),
            ]
        )
        for each in entries
    )
    return {
        "postcodes.txt": "\n".join(codes.index),
        "places.txt": "\n".join(lines),
        "figures.json": _json(figures),
    }


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _steps(points: Any) -> dict[str, list[int]]:
    whole = np.rint(np.reshape(points, (-1, 2)).T * STEPS_PER_DEGREE).astype(int)
    return dict(zip(("lon", "lat"), np.diff(whole, prepend=0).tolist(), strict=True))


def _keys(name: str) -> set[str]:
    """`München` is also typed `Muenchen`, and `Biel/Bienne` as either."""
    names = [name, *(name.split(" / ") if " / " in name else ())]
    return {name_key(text) for each in names for text in (each, each.lower().translate(_SPELT_OUT))} - {""}


def _short_keys(name: str) -> set[str]:
    """`Halle` for `Halle (Saale)`, and `Freiburg` for `Freiburg im Breisgau`."""
    words = words_in(re.split(r"[(/]", name)[0])
    end = next((at for at, word in enumerate(words) if at and word in LINKS), len(words))
    return {key for key in (key_from(words[:end]), *map(name_key, name.split("/")[1:])) if len(key) > 3}


def _entry(country: str, town: Any) -> _Entry:
    scripts = ("LATIN", *(script for script, lands in SCRIPTS.items() if country in lands.split()))
    others = _short_keys(town.name)
    for name in filter(None, town.alternatenames):
        # Names in small letters were transliterated by machine, and those in capitals are airports' codes.
        is_written = not name.islower() and (not name.isupper() or town.population > 5e6)
        if is_written and unicodedata.name(name[0], "").startswith(scripts):
            others |= _keys(name)
    admin = town.admin1code if town.country == country else town.country
    return _Entry(Place(town.name, town.lon, town.lat, town.population, -1), admin, _keys(town.name), others)


def _linked(rows: pd.DataFrame, entries: list[_Entry], adds_places: bool) -> list[int]:
    """For each row the town of its name that lies near it, else a new place, else -1."""
    by_key = defaultdict(list)
    for at, entry in enumerate(entries):
        for key in entry.own | entry.others:
            by_key[key].append(at)
    found = []
    for name, lon, lat in zip(rows["name"], rows["lon"], rows["lat"], strict=True):
        here, keys = Place(name, lon, lat, 0, -1), _keys(name)
        near = [
            (keys.isdisjoint(entries[at].own), km, at)
            for at in {at for key in keys for at in by_key.get(key, ())}
            if (km := km_between(here, entries[at].place)) <= radius_km(entries[at].place)
        ]
        if near:
            found.append(min(near)[2])
            entries[found[-1]].own |= keys
        elif keys and adds_places:
            found.append(len(entries))
            entries.append(_Entry(here, "", keys, _short_keys(name)))
            for key in keys:
                by_key[key].append(found[-1])
        else:
            found.append(-1)
    return found


def _admins(rows: pd.DataFrame, towns: list[_Entry]) -> dict[str, str]:
    """The two sources name states differently: a postal state is that of the towns nearest to most of its rows."""
    rows, earth = rows[rows["state"] != ""], Space(False)
    if rows.empty or not towns:
        return {}
    tree = KDTree(earth.embed(np.array([(each.place.lon, each.place.lat) for each in towns])))
    votes: dict[str, Counter[str]] = defaultdict(Counter)
    for state, at in zip(
        rows["state"], tree.query(earth.embed(rows[["lon", "lat"]].to_numpy()))[1], strict=True
    ):
        votes[state][towns[at].admin] += 1
    return {state: admin for state, counts in votes.items() if (admin := counts.most_common(1)[0][0])}


def _states(
    country: str, rows: pd.DataFrame, admin_of: dict[str, str]
) -> tuple[dict[str, str], dict[str, str]]:
    """Each state's title, and the state for each key."""
    titles: dict[str, str] = {}
    named, others = {}, state_names.other_names(country)
    for state, _ in Counter(rows["state"]).most_common():
        if (admin := admin_of.get(state)) is not None:
            short = _KIND_OF_STATE.sub("", state)
            is_land = admin in SHARING.get(country, "").split()
            titles.setdefault(admin, sources.country_facts()[admin]["name"] if is_land else short)
            names = [titles[admin], *([admin] if admin.isalpha() else [])]
            for name in (
                names if is_land else [*names, state, short, *others.get(state, others.get(short, ()))]
            ):
                named |= {key: admin for key in _keys(name) if key not in named}
    return titles, named


def _postcodes(rows: pd.DataFrame, entries: list[_Entry]) -> pd.DataFrame:
    """Each lies where its people do: at the mean of its rows, by their places' shares of population."""
    people = np.array([*(max(each.place.population, _UNCOUNTED) for each in entries), _UNCOUNTED])
    rows = rows.drop_duplicates(["code", "entry", "lon", "lat"])
    # A position that many codes share is only their town's, and one of low accuracy is an estimate.
    weight = (
        people[rows["entry"]]
        / rows.groupby("entry")["code"].transform("size").where(rows["entry"] >= 0, 1)
        / rows.groupby(["lon", "lat"])["code"].transform("nunique")
        * np.where(rows["accuracy"] >= 4, 1, 0.1)
    )
    rows = rows.assign(weight=weight).sort_values(["code", "weight"], ascending=[True, False], kind="stable")
    xy = rows[["lon", "lat"]].to_numpy()
    km = Space(False).km(xy, rows.groupby("code")[["lon", "lat"]].transform("first").to_numpy())
    weight = rows["weight"].where(km <= _STRAY_KM, 0)
    sums = rows.assign(weight=weight, lon=weight * rows["lon"], lat=weight * rows["lat"]).groupby("code")
    codes = sums[["lon", "lat"]].sum().div(sums["weight"].sum(), axis=0)
    served: dict[str, dict[int, None]] = defaultdict(dict)
    for code, at in zip(rows["code"], rows["entry"].tolist(), strict=True):
        served[code][at] = None
    return codes.assign(state=sums["state"].first(), entries=[list(served[code]) for code in codes.index])


def _reach_km(country: str, codes: pd.DataFrame) -> list[int]:
    """As far as the next few codes, to 10 km. Canada's rural ones, with a 0, each cover much of a province."""
    if codes.empty:
        return []
    points = Space(False).embed(codes[["lon", "lat"]].to_numpy())
    km = KDTree(np.unique(points.round(), axis=0)).query(points, k=[_NEIGHBOURS])[0][:, 0].clip(max=500)
    if country == "CA":
        km = np.where(codes.index.str[1] == "0", np.maximum(3 * km, 300), km)
    return (10 * np.ceil(km / 10)).astype(int).tolist()
