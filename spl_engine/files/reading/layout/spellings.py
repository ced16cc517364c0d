"""What people call each of our columns."""

import re
from functools import cache

from spl_engine.files.reading.figures.units import words_besides_unit
from spl_engine.files.reading.layout.header_words import key_of, words_of
from spl_engine.study.columns import COLUMNS, added_columns

PLAN_TABLE = "stock table"  # One that is read as a plan, and not as the study's layer `stock`.
STOCK_TABLES = ("stock", PLAN_TABLE)
POSITION_FIELDS = ("lon", "lat", "x", "y", "position")
SIDES = ("lon_side", "lat_side")  # Columns of E and W, and of N and S.
# Columns that bear on another, and that `columns` names only to answer a question.
ADDRESS_FIELDS = ("postcode", "town", "state", "country")
HELPING = {
    "customers": (*SIDES, *ADDRESS_FIELDS),
    "sites": (*SIDES, *ADDRESS_FIELDS),
    "installed_base": (*SIDES, *ADDRESS_FIELDS),
    "postcodes": SIDES,
    "parts": ("price_unit",),
}
FIELDS: dict[str, tuple[str, ...]] = {
    table: tuple(column.name for column in columns if column.kind != "position")
    for table, columns in COLUMNS.items()
}
FIELDS["customers"] += POSITION_FIELDS
FIELDS["sites"] += POSITION_FIELDS
FIELDS["postcodes"] += POSITION_FIELDS
FIELDS["installed_base"] += ("name", *POSITION_FIELDS)  # For the customers, where it gives them too.
FIELDS["region"] += ("position",)
FIELDS["roads"] = ("speed_kmh", "oneway", "road_class", "position")  # Only a graph gives `edge_km`.
FIELDS[PLAN_TABLE] = ("site", "customer", "part", "level", "critical_levels", "plant_stock", "echelon")

# Spellings are keys as `key_of` makes them: lower case, with no accents, spaces or signs.
_THINGS = {
    "customer": "customer customers cust client clients kunde kunden cliente klant klanten kund klient klienta "
    "account shipto debitor",
    "site": "site sites depot depots warehouse facility store dc lager standort entrepot almacen deposito "
    "magazzino magazijn armazem magazyn magazynu",
    "part": "part parts sku item material article artikel teil teile ersatzteil piece pieza articulo articolo "
    "ricambio onderdeel peca spare sparepart product czesc",
}
_ID = "id no nr num number numero nummer numer n code codigo codice cod kod key ref reference identifier "
_ID += "identifiant identificador identificativo identyfikator kennung"
_PLACES = "branch shop outlet plant location hospital station dealer filiale filial werk niederlassung magasin agence "
_PLACES += "tienda sucursal negozio winkel vestiging loja butik"
_OTHER_NUMBERS = (
    "of phone tel fax zip post postal house street tax vat area region country state order contract"
)
_SERIALS = ("fid", "objectid", "oid", "ogcfid", "gid", "rowid", "featureid")
_RANKS = {"rank", "ranking", "rang", "priority", "sequence", "floor"}
_NAME = "name nom nombre nome naam namn navn nazwa nazev nimi bezeichnung designation название"
_PLACE = "label title description beschreibung libelle town city place ort stadt ville ciudad citta station"
_DEMAND = "demand calls bedarf nachfrage demande demanda domanda vraag popyt failures demandrate callrate"
_DEMAND += " jahresbedarf"

_CONTRACTS = (
    "contractlevel contracttype contracttier servicelevel servicecontract servicetier slalevel slaclass supportlevel "
    "responsetime vertragsart vertragsstufe vertragstyp vertragsklasse servicevertrag servicestufe reaktionszeit "
    "typecontrat niveauservice niveaucontrat tipocontrato nivelservicio"
)
CONTRACT_SPELLINGS = frozenset(_CONTRACTS.split())
_MACHINES = (
    "machine equipment serial asset device instrument installation maschine maschinen gerat geraet gerate geraete "
    "anlage anlagen serien equipement serie maquina equipo macchina matricola"
)
_QUANTITY = "quantity qty menge anzahl stuckzahl stueckzahl quantite cantidad quantita aantal antal"

# For each field, its sure spellings, and those that count only where nothing surer is there.
_SPELLINGS = {
    "lon": (
        "longitude long lond lng longitud longitudine lange laenge langengrad laengengrad lengtegraad lengte "
        "dlugosc delka pituusaste lengdegrad laengdegrad долгота gpslongitude",
        "",
    ),
    "lat": (
        "latitude latd latitud latitudine breite breitengrad breedtegraad breedte szerokosc sirka leveysaste "
        "breddegrad широта gpslatitude",
        "",
    ),
    "x": ("xcoord coordx easting eastings rechtswert ostwert", "east"),
    "y": ("ycoord coordy northing northings hochwert nordwert", "north"),
    "position": (
        "wkt geometry geom thegeom wktgeom geometrywkt geometrie geometria latlon latlng latlong lonlat lnglat "
        "longlat latitudelongitude longitudelatitude",
        "position coordinates coords coordinate koordinaten coordonnees coordenadas gps location point "
        "geopoint geolocation shape xy",
    ),
    "demand": (_DEMAND, "rate usage consumption verbrauch"),
    "rate": (_DEMAND, "usage consumption verbrauch quantity qty menge anzahl quantite cantidad count units"),
    "class": (
        "contractclass serviceclass customerclass",
        f"contract tier sla klasse classe clase segment {_CONTRACTS}",
    ),
    "fixed_cost": ("fixedcosts fixcost fixkosten coutfixe coutsfixes costefijo costofijo costofisso", "rent"),
    "status": ("sitestatus", "statut estado stato"),
    "pool": ("poolid poolname", ""),
    "transit_days": ("transit transittime", ""),
    "max_stock": ("maximumstock stocklimit", ""),
    "max_units": (
        "maximumunits maxtotalunits maximumtotalunits roomunits",
        " ".join(
            room + units
            for room in ("storagelimit", "storagecapacity", "lagerkapazitat", "lagerkapazitaet", "lagerlimit")
            for units in ("units", "pcs", "pieces", "stuck", "stueck", "stk", "einheiten", "")
        ),
    ),
    "handling_cost": (
        "handlingcosts handlingfee handlingcharge handlingcostpercall handlingcostperorder "
        "handlingcostpershipment pickcost pickingcost handlingkosten kommissionierkosten",
        "handlingcostperline handlingcostperorderline handlingperorderline handlingperline handlingperorder "
        "handlingpercall handlingpershipment handlingperpick handlingjeposition handlingproposition "
        "handlingjeauftragszeile handlingproauftragszeile handlingjeauftragsposition handlingproauftragsposition",
    ),
    "min_in_time": ("minimumintime minshareintime leastshareintime minontime minimumontime", ""),
    "holding_cost": ("holdingcosts holding lagerkosten carryingcost", ""),
    "value": ("unitvalue price unitprice unitcost wert preis valeur prix valor precio prezzo", "cost"),
    "lead_time_days": ("leadtime lieferzeit wiederbeschaffungszeit delai", "lead lt"),
    "fill_rate": ("targetfillrate fillratetarget", "servicelevel servicegrad"),
    "window_hours": ("window timewindow deliverywindow", ""),
    "share": ("demandshare sharedemand anteil", ""),
    "emergency_hours": ("emergencytime", ""),
    "hours": (
        "h hrs time traveltime drivetime drivingtime duration fahrzeit stunden heures minutes min",
        "times durations traveltimes seconds milliseconds durationvalue traveltimep50 "
        "trucktraveltime trucktime totaltrav totalminu fahrtzeit reisezeit duree reistijd",
    ),
    "km": (
        "distance dist kilometres kilometers entfernung distanz distancia distanza miles totalkilometers",
        "distances metres meters mileage distancevalue roaddistance drivingdistance traveldistance "
        "networkdistance roadkm totallength lengthm lengthkm totalkilo totalmile strecke afstand",
    ),
    "cost": ("costs costshipment shipmentcost kosten cout coste costo", "price"),
    "speed_kmh": ("speed kmh kph mph geschwindigkeit vitesse velocidad", "maxspeed speedlimit"),
    "oneway": ("einbahn sensunique", ""),
    "road_class": ("highway fclass roadclass", "class type roadtype"),
    "echelon": ("echelons stockechelon echelontype echelonlevel lagerstufe", ""),
    "level": ("stocklevel basestock stock stockonhand", "units quantity qty onhand bestand"),
    "on_hand": (
        "stock stockonhand onhandstock qtyonhand onhandqty quantityonhand onhandquantity unitsonhand currentstock "
        "instock soh qoh inventory bestand lagerbestand istbestand unrestricted unrestrictedstock freiverwendbar "
        "existencias giacenza voorraad",
        f"level stocklevel stockqty units available {_QUANTITY}",
    ),
    "postcode": ("postalcode zip zipcode plz postleitzahl codepostal codigopostal cap", "code"),
    "model": (
        "modell modele modelo modello modelno modelnumber modelname modelid modelcode machinemodel machinetype "
        "equipmentmodel equipmenttype devicemodel devicetype systemtype productmodel geratetyp geraetetyp "
        "maschinentyp anlagentyp baureihe",
        "type typ producttype productfamily productline product system platform parent parentitem assembly "
        "machine maschine equipment gerat geraet usedin whereused",
    ),
    "count": (
        "machines machinecount numbermachines nomachines installed installedunits unitsinstalled installedbase "
        "systems devices maschinen anzahlmaschinen anzahlgerate anzahlgeraete",
        f"units number {_QUANTITY}",
    ),
    "quantity": (_QUANTITY, "units pcs pieces stuck stueck"),
    "failure_rate": (
        "failures failurerates afr annualisedfailurerate annualizedfailurerate fit fits fitrate fpmh lambda "
        "replacementrate replacements removalrate ausfallrate ausfalle ausfaelle fehlerrate tauxpanne pannes "
        "tauxdefaillance tasafallos fallos tassoguasto guasti",
        "rate",
    ),
    "mtbf_hours": ("mtbf mttf mtbr mtbur meantimebetweenfailures meantimetofailure", ""),
}
_PIECES = "unit units part piece each one je and und teil stuck"
# These say of what a bill's figure is: `Qty per machine`.
_OF_WHAT = frozenset(f"{_MACHINES} machines system systems model modell assembly {_PIECES}".split())
_OF_TIME = "hour hours h hr hrs stunden million mio "
_OF_TIME += (
    "monthly weekly daily hourly jahrlich monatlich month months monat day days week quarter years jahre "
)
_OF_TIME += (
    "operating running 10 6 9 100 1000 1 000 1000000 e6 e9 1e6 1e9 billion expected mean average avg p ppm"
)
_SURE_ENDS = {"site": "from origin source", "customer": "to destination"}
PRICE_UNITS = ("priceunit", "preiseinheit", "peinh", "priceper", "pricequantity")  # How many a price is for.
_CURRENCIES = ("eur", "usd", "gbp", "chf")
_FILLER_WORDS = (
    "de du del della di do da of per in a the annual yearly year yr pa total dd deg degree degrees "
    "decimal dec dms grad wgs84 wgs 84 gps geo geographic geographische geografische geograficzna coord coords "
    "coordinate koordinate coordonnee coordenada point pos position location pct percent "
    "annuel annuelle anual annua annuo pro jahr par an por ano"
)
FILLERS = frozenset((*_FILLER_WORDS.split(), *_CURRENCIES))


def fit(header: str, table: str, field: str) -> int | None:
    """How well a header names a field, 0 the best, or None where it doesn't."""
    if header.casefold() == field:
        return 0
    ranks = _ranks(table, field)
    if (rank := ranks.get(key_of(header))) is not None:
        return rank
    if field in added_columns(table):  # Any further word may change its meaning: `Handling cost per year`.
        rank = ranks.get("".join(words_besides_unit(header, field)))
        return rank and rank + 1
    spare = {"km", "m", "ft"} if field in ("x", "y") else set()
    if field in (*POSITION_FIELDS, "demand", "fixed_cost"):
        spare |= set(_THINGS.get(table[:-1], "").split())
    spare |= {"lon": {"e", "w", "east", "west"}, "lat": {"n", "s", "north", "south"}}.get(field, set())
    if table == "bill" and field not in ("model", "part"):
        spare |= _OF_WHAT | set(_OF_TIME.split() if field == "failure_rate" else ())
    for text in (header, re.sub(r"\(.*?\)|\[.*?\]", " ", header)):
        words = [word for word in words_of(text) if word not in FILLERS]
        bare = [
            word
            for word in words_besides_unit(text, field)
            if word not in FILLERS and word not in spare and not re.fullmatch(r"20\d\d", word)
        ]
        for key in ("".join(words), "".join(bare)):
            if key in ranks:
                return ranks[key] + 1
    return None


def is_heading(cell: str) -> bool:
    """Whether any table has a column that may be called this."""
    words = words_of(re.sub(r"\(.*?\)", " ", cell[:80]))
    return "".join(words) in _all_keys() or "".join(w for w in words if w not in FILLERS) in _all_keys()


SURE, LOOSE = 2, 6
PLANTS = ("plant", "werk")  # What an ERP calls a site.


@cache
def _ranks(table: str, field: str) -> dict[str, int]:
    if (table, field) == ("installed_base", "name"):
        things = f"{_THINGS['customer']} hospital clinic klinik krankenhaus company firma operator betreiber"
        return _ranked(_joined(things, _NAME), ["name", *things.split()])
    if (table, field) == ("installed_base", "class"):
        usual, others = (words.split() for words in _SPELLINGS[field])
        return _ranked(
            ["class", "sla", *usual, *CONTRACT_SPELLINGS], [*others, "vertrag", "contrat", "contrato"]
        )
    if field == "machine":
        return _ranked([*_joined(_MACHINES, _ID), "equnr", "sernr", "sn"], _MACHINES.split())
    if field in ("date", "days"):  # A history finds these by their cells.
        return {}
    thing = _THINGS.get(table[:-1], "")
    if field == "id":
        sure = _joined(thing, _ID) + ["id"] + (["sku"] if table == "parts" else [])
        plants = _joined(" ".join(PLANTS), _ID) + list(PLANTS) if table == "sites" else []
        return dict.fromkeys(thing.split() + plants, LOOSE + 2) | _ranked(
            sure, _ID.replace(" n ", " ").split()
        )
    if field == "name":
        fallback = dict.fromkeys(_PLACE.split(), LOOSE + 2)
        return fallback | _ranked(_NAME.split() + _joined(thing, _NAME), thing.split())
    if field in _THINGS:
        things = f"{_THINGS[field]} {_SURE_ENDS.get(field, '') if table == 'lanes' else ''}"
        loose = _joined(things, _NAME) + ["id"] * (
            table in ("demand", "installed_base") and field == "customer"
        )
        if table in STOCK_TABLES and field == "site":
            loose += [*PLANTS, *_joined(" ".join(PLANTS), _ID)]
        if table in ("bill", "history", "stock") and field == "part":
            loose += [*_joined(things, "refno refnr refnumber"), "component", "komponente", "matnr"]
        if table in ("installed_base", "history") and field == "customer":
            loose += ["soldto", "kunnr", "warenempfanger", *_joined("hospital operator betreiber", _ID)]
        return _ranked(things.split(), loose) | dict.fromkeys(_joined(things, _ID), SURE - 1)
    sure_words, loose_words = _SPELLINGS.get(field, ("", ""))
    ours = [key_of(field), key_of(field[:10])]  # A shapefile cuts names at ten letters.
    if field.startswith("emergency") or field in ("position", "plant_stock"):
        ours = ours[:1] if field != "position" else []
    return _ranked(ours + sure_words.split(), loose_words.split())


def _ranked(sure: list[str], loose: list[str]) -> dict[str, int]:
    return dict.fromkeys(loose, LOOSE) | dict.fromkeys(sure, SURE)


def _joined(first: str, second: str) -> list[str]:
    return [key for a in first.split() for b in second.split() for key in (a + b, b + a)]


@cache
def _all_keys() -> frozenset[str]:
    return frozenset(
        key
        for table, fields in FIELDS.items()
        for field in fields
        for key, rank in _ranks(table, field).items()
        if rank < LOOSE or field not in ("model", "machine", "count", "postcode", "on_hand")
    )


def sounds_like_id(header: str) -> bool:
    """Whether a column may hold what its rows are known by: `Store ID`, `Branch no`, `Filiale`."""
    words = set(words_of(header))
    if words & set(_OTHER_NUMBERS.split()) or key_of(header) in _SERIALS:
        return False
    things = {*" ".join(_THINGS.values()).split(), *_PLACES.split()}
    ends = tuple(word for word in _ID.split() if len(word) > 1)
    key = key_of(header)
    return bool(words & set(ends)) or key in things or any(key.removesuffix(end) in things for end in ends)


def sounds_like_rank(header: str) -> bool:
    return bool(set(words_of(header)) & _RANKS)
