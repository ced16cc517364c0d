"""The words for units, scales and periods in the main European languages, and what each stands for.

They are spelt as `words_of` leaves them: in lower case, with no accents. `_` joins the words of a phrase, and `?`
follows a word that is so short or common that it is a unit only where one is due, as in `Lead time (AT)`.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Literal

from spl_engine.files.reading.layout.header_words import words_of

Sense = Literal[
    "time", "length", "speed", "period", "scale", "currency", "percent", "per", "piece", "each", "foreign",
    "remark", "figure", "word",
]  # fmt: skip

_DAY = 86_400
SECONDS = {
    "milliseconds": 0.001, "seconds": 1, "minutes": 60, "hours": 3600, "days": _DAY, "working days": _DAY * 7 // 5,
    "weeks": 7 * _DAY, "months": 365 * _DAY // 12, "quarters": 365 * _DAY // 4, "years": 365 * _DAY,
}  # fmt: skip
KM = {
    "km": 1,
    "metres": 0.001,
    "miles": 1.609344,
    "feet": 0.0003048,
    "yards": 0.0009144,
    "nautical miles": 1.852,
}
KMH = {"km/h": 1, "mph": 1.609344, "m/s": 3.6, "knots": 1.852}
SCALES = {"cents": 0.01, "hundreds": 100, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
SCALES |= {"ten thousands": 1e4, "lakhs": 1e5, "crores": 1e7}

# For each unit of time: its words for one, and for several. `Demand month` is a rate, and `Demand months` is none.
_TIMES = {
    "milliseconds": ("millisecond", "milliseconds millisekunden msec ms?"),
    "seconds": (
        "second? sekunde seconde? segundo? secondo?",
        "seconds secs sec? s? sekunden secondes segundos secondi seconden sekunder sekundy sekund seg?",
    ),
    "minutes": (
        "minute minuto minuut minut minuta",
        "minutes mins min minuten minutos minuti minuter minutter minuty mm_ss min_sec min_s",
    ),
    "hours": (
        "hour hr h? stunde std? heure hora ora? uur timme godzina godz hod?",
        "hours hrs stunden heures horas ore? uren timmar timer? godziny godzin hodiny hodin tuntia hh_mm h_mm "
        "hh_mm_ss h_mm_ss h_min hours_minutes hrs_mins",
    ),
    "days": (
        "day d? tag? jour dia? giorno dag dzien den? calendar_day kalendertag",
        "days dys tage tagen jours dias giorni gg? dagen dagar dage dager dni dny paivaa calendar_days cal_days "
        "kalendertage kalendertagen kalenderdagen kt? cd?",
    ),
    "working days": (
        "working_day work_day workday business_day arbeitstag werktag jour_ouvre dia_habil dia_laborable "
        "giorno_lavorativo werkdag dia_util",
        "working_days work_days workdays workingdays business_days businessdays bus_days bdays wdays weekdays? wd? "
        "bd? at? wt? jo? arbeitstage arbeitstagen werktage werktagen jours_ouvres j_ouvres jours_ouvrables "
        "dias_habiles dias_laborables dias_laborales dias_uteis giorni_lavorativi gg_lavorativi gg_lav werkdagen "
        "arbetsdagar arbejdsdage arbeidsdager dni_robocze dni_roboczych pracovni_dny days_working days_business "
        "biz_days wrk_days wkg_days office_days",
    ),
    "weeks": (
        "week wk w? pw? woche wo? semaine sem? semana settimana sett? vecka uge uke tydzien tyg tyden working_week",
        "weeks wks wochen kalenderwochen kw? semaines semanas settimane weken veckor uger uker tygodnie tygodni "
        "tydny viikkoa working_weeks",
    ),
    "months": (
        "month mth mnth mo? mon? monat mois mes mese maand mnd manad maned miesiac mies mesic kk?",
        "months mths mnths mos? monate monaten meses mesi maanden manader maneder miesiace miesiecy kuukautta",
    ),
    "quarters": (
        "quarter? qtr? quartal? trimestre? kwartaal? kvartal? kwartal?",
        "quarters qtrs quartale trimestres trimestri kwartalen",
    ),
    "years": (
        "year? yr? y? annum? jahr? an? annee? ano? anno? jaar? ar? rok? vuosi?",
        "years yrs jahre jahren ans annees anos anni jaren lata",
    ),
}
_PERIODS = {
    "days": "daily taglich taeglich quotidien quotidienne journalier journaliere diario diaria giornaliero "
    "giornaliera dagelijks dziennie p_d",
    "weeks": "weekly p_w p_/_w pcw wochentlich woechentlich wtl hebdomadaire hebdo semanal semanales settimanale "
    "wekelijks tygodniowo",
    "months": "monthly mthly pcm pm? p_m p_/_m monatlich monatliche monatlicher mtl mensuel mensuelle "
    "mensuels mensuelles mensual mensuales mensal mensile mensili maandelijks maandelijkse "
    "miesiecznie miesieczny manadsvis",
    "quarters": "quarterly pq? p_q vierteljahrlich vierteljaehrlich quartalsweise trimestriel trimestrielle "
    "trimestral trimestrale kwartalnie",
    "years": "yearly annual annually annualised annualized pa? p_a p_/_a jahrlich jaehrlich jahrliche "
    "jaehrliche annuel annuelle annuels anual anuales annuale annuo annua jaarlijks jaarlijkse rocznie roczny arlig",
}
# These begin one word with the figure's name: `Monatsmiete`.
_PERIOD_STARTS = {
    "tages": "days", "wochen": "weeks", "monats": "months", "maand": "months", "manads": "months",
    "quartals": "quarters", "kwartaal": "quarters", "jahres": "years", "jaar": "years",
}  # fmt: skip
_NAMES_AFTER_A_PERIOD = (
    "miete",
    "kosten",
    "bedarf",
    "verbrauch",
    "menge",
    "nachfrage",
    "huur",
    "vraag",
    "hyra",
)
_WORDS: dict[Sense, dict[str, str]] = {
    "time": {unit: " ".join(words) for unit, words in _TIMES.items()},
    "period": _PERIODS,
    "length": {
        "km": "km kms kilometre kilometres kilometer kilometers kilometern kilometro kilometros chilometri "
        "quilometros kilometry",
        "metres": "metres meters metre meter metern metros metri metry mtr mtrs m?",
        "miles": "miles mile? mi? meilen millas miglia mijl mijlen milhas statute_miles",
        "feet": "feet foot? ft? fuss pieds pies piedi",
        "yards": "yards yard? yds yd?",
        "nautical miles": "nautical_miles nautical_mile nmi nm? seemeilen milles_marins milles_nautiques "
        "millas_nauticas miglia_nautiche zeemijl",
    },
    "speed": {
        "km/h": "kmh kph kmph km_h km_/_h km_/_hr km_/_u km_/_t km_per_hour",
        "mph": "mph mi_/_h miles_per_hour miles_/_h miles_/_hour",
        "m/s": "m_/_s mps metres_per_second meters_per_second",
        "knots": "knots knot kts kn? knoten noeuds nudos",
    },
    "scale": {
        "cents": "cents cent ct? cts pence gbx ¢ centimes centimos centavos centesimi eurocent eurocents rappen "
        "groszy",
        "hundreds": "hundreds 00s x100",
        "thousands": "thousands thousand thous ths k? 000 000s 1000s x1000 tsd tausend tausenden milliers millier "
        "millares milhares migliaia mila duizend duizenden duizendtallen tusen tusental tusind tys tis "
        "тыс 千元 千円",
        "ten thousands": "ten_thousands 万元 万円",
        "lakhs": "lakhs lakh lacs",
        "crores": "crores crore",
        "millions": "millions million mn? mln mio mill millionen millones millon milhoes milioni miljoen miljoner "
        "000000 x1000000 млн 百万元 百万円",
        "billions": "billions billion bn mrd mld milliarden milliards miliardi miljard",
    },
    "percent": {
        "percent": "% percent pct per_cent percentage prozent pourcent porcentaje percentuale procent"
    },
    "per": {"per": "/ per pro je par por al na every"},
    "piece": {
        "piece": "unit units piece pieces pc pcs ea each item items part parts sku stk stck st stuck stueck einheit "
        "einheiten unite unites pce unidad unidades ud uds pezzo pezzi pz stuk stuks szt"
    },
    "each": {
        "each": "call calls order orders shipment shipments delivery deliveries trip trips drop job site depot "
        "customer lane sendung fahrt auftrag envoi livraison envio"
    },
    "foreign": {
        "foreign": "fortnight fortnights fortnightly biweekly bimonthly semiannual semester semesters half_year "
        "halbjahr halbjahre halbjahrlich semestre semestres semestral quinzaine quinzaines quincena quincenas "
        "shift shifts schicht schichten decade dekade dekaden working_hours business_hours arbeitsstunden "
        "heures_ouvrees dozen dozens doz dutzend 亿元 億円"
    },
    "remark": {
        "remark": "in en em i de di of the a x avg average mean median approx est max total net gross one way road "
        "matrix table csv tsv txt xlsx xls ods"
    },
}
# What a price or a rent may be quoted for, which no figure of ours is.
MEASURES = words_of(
    "m2 m3 sqm qm cbm sq sqft ft2 psf psm kg g lb lbs t to ton tons tonne tonnes l litre liter pallet pallets "
    "palette box pack carton"
)

# A sign stands for every currency that is written with it.
_CURRENCY_SIGNS = {
    "€ euro euros": "eur",
    "£ pound pounds sterling": "gbp",
    "$ dollar dollars": "usd cad aud nzd brl mxn",
    "¥": "jpy cny",
    "₹": "inr",
    "₦": "ngn",
    "kr": "sek nok dkk",
    "zl": "pln",
    "kc": "czk",
    "sfr": "chf",
}
CODES = words_of("eur usd gbp chf sek nok dkk pln czk huf ron ngn jpy cny inr cad aud nzd zar brl mxn")
CURRENCIES = {code: frozenset([code]) for code in CODES} | {
    sign: frozenset(codes.split()) for signs, codes in _CURRENCY_SIGNS.items() for sign in signs.split()
}
_MONEY = "|".join(filter(str.isalpha, CURRENCIES))
_SCALED_MONEY = re.compile(rf"(k|t|m|tsd|mio|000s?|1000)({_MONEY})|({_MONEY})(k|m|mn|000s?)")
BRACKETED = re.compile(r"\(.*\)|\[.*\]")
_DEGREES = words_of("deg degree degrees decimal grad dezimalgrad degrés grados gradi graden")
_ROW_LABELS = words_of(
    "unit units uom einheit einheiten unité unités unidad unidades unità eenheid enhet jednostka currency währung "
    "devise in of measure text string id code no nr name key"
)
_SIGN = re.compile("([€£$¥₹₦¢%/])")
_POWER = re.compile(r"(?<![\d.,])(?:10 ?(?:\^|\*\*) ?|1[eE]\+?0?|10(?=[³⁶⁹]))([369³⁶⁹])(?!\d)")
_POWERS = {"3": "thousands", "6": "millions", "9": "billions"}
_LONGEST_PHRASE = 3


@dataclass(frozen=True)
class Term:
    """One word or phrase, and what it may stand for."""

    words: tuple[str, ...]
    sense: Sense
    meaning: str = ""
    is_weak: bool = False

    @property
    def text(self) -> str:
        return " ".join(self.words)


@lru_cache(maxsize=4096)
def terms_of(text: str) -> tuple[Term, ...]:
    words, known, terms = _words_and_signs(text), _known(), []
    while words:
        phrases = (tuple(words[:length]) for length in range(_LONGEST_PHRASE, 0, -1))
        term = next((known[phrase] for phrase in phrases if phrase in known), None)
        terms += [term] if term else _unlisted(words[0])
        del words[: len(term.words) if term else 1]
    return tuple(terms)


def is_one(term: Term) -> bool:
    """Whether a word of time is in the singular."""
    return "_".join(term.words) in _TIMES[term.meaning][0].replace("?", "").split()


def _words_and_signs(text: str) -> list[str]:
    text = re.sub(r"(?<=[^\W\d])['’]s\b", "", text).replace("GBp", "GBX").replace("×", "x")
    text = re.sub(r"(?<![\d.,])1([.,'’ ])000(\1(000))?(?!\d)", r"1000\3", text)
    text = _POWER.sub(lambda power: f" {_POWERS[unicodedata.normalize('NFKD', power[1])]} ", text)
    pieces = _SIGN.split(text)
    return [word for at, piece in enumerate(pieces) for word in ([piece] if at % 2 else words_of(piece))]


def _unlisted(word: str) -> list[Term]:
    if word.isascii() and word.isdigit():
        return [Term((word,), "figure")]
    if glued := _SCALED_MONEY.fullmatch(word):
        return [term for piece in filter(None, glued.groups()) for term in terms_of(piece)]
    for start, unit in _PERIOD_STARTS.items():
        if word.startswith(start) and word.endswith(_NAMES_AFTER_A_PERIOD):
            return [Term((start,), "period", unit), Term((word.removeprefix(start),), "word")]
    return [Term((word,), "word")]


@cache
def _known() -> dict[tuple[str, ...], Term]:
    known: dict[tuple[str, ...], Term] = {(sign,): Term((sign,), "currency") for sign in CURRENCIES}
    for sense, meanings in _WORDS.items():
        for meaning, spellings in meanings.items():
            for spelling in spellings.split():
                words = tuple(spelling.removesuffix("?").split("_"))
                known.setdefault(words, Term(words, sense, meaning, spelling.endswith("?")))
    return known


def looks_like_unit(cell: str) -> bool:
    """Of any figure: `EUR`, `k€/a`, `pcs`, `°`, or whatever stands in brackets."""
    if len(cell) > 40 or cell.casefold() == "n/a":
        return False
    if BRACKETED.fullmatch(cell):
        return not re.fullmatch(r"\W*\d[\d.,]*\W*", cell)
    terms = terms_of(cell)
    if not terms:
        return cell in ("°", "-", "–", "#")
    is_known = [term.sense not in ("word", "figure") or term.text in (*MEASURES, *_DEGREES) for term in terms]
    return all(is_known) and any(term.sense != "remark" for term in terms)


def is_row_label(cell: str, or_bracketed: bool = True) -> bool:
    """Whether a row of units may have this where the others have their id."""
    words = words_of(cell)
    return all(word in _ROW_LABELS for word in words) or (or_bracketed and bool(BRACKETED.fullmatch(cell)))
