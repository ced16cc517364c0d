"""The samples. Each is a made-up firm in a real country."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from sample_maps.builder import layers, machines, part_names, sources
from sample_maps.builder.layers import PART_COLUMNS, Sample

# Each geopolitical zone's states, as Natural Earth spells them, with their capitals.
NIGERIA_ZONES = {
    "North Central": "Federal Capital Territory:Abuja, Benue:Makurdi, Kogi:Lokoja, Kwara:Ilorin, "
    "Nassarawa:Lafia, Niger:Minna, Plateau:Jos",
    "North East": "Adamawa:Yola, Bauchi:Bauchi, Borno:Maiduguri, Gombe:Gombe, Taraba:Jalingo, Yobe:Damaturu",
    "North West": "Jigawa:Dutse, Kaduna:Kaduna, Kano:Kano, Katsina:Katsina, Kebbi:Birnin Kebbi, "
    "Sokoto:Sokoto, Zamfara:Gusau",
    "South East": "Abia:Umuahia, Anambra:Awka, Ebonyi:Abakaliki, Enugu:Enugu, Imo:Owerri",
    "South South": "Akwa Ibom:Uyo, Bayelsa:Yenagoa, Cross River:Calabar, Delta:Asaba, Edo:Benin City, "
    "Rivers:Port Harcourt",
    "South West": "Ekiti:Ado-Ekiti, Lagos:Ikeja, Ogun:Abeokuta, Ondo:Akure, Osun:Osogbo, Oyo:Ibadan",
}
UNITED_KINGDOM_POOLS = {
    "Scotland": "Scotland",
    "Northern Ireland": "Northern Ireland",
    "North": "North East, North West, Yorkshire and the Humber",
    "Midlands": "East Midlands, West Midlands",
    "Wales and West": "Wales, South West",
    "London and East": "Greater London, South East, East",
}
GERMANY_POOLS = {
    "North": "Schleswig-Holstein, Hamburg, Bremen, Niedersachsen, Mecklenburg-Vorpommern",
    "East": "Berlin, Brandenburg, Sachsen, Sachsen-Anhalt, Thüringen",
    "West": "Nordrhein-Westfalen",
    "Centre": "Hessen, Rheinland-Pfalz, Saarland",
    "South": "Bayern, Baden-Württemberg",
}
# The Census Bureau's nine divisions, less Alaska and Hawaii.
UNITED_STATES_POOLS = {
    "New England": "Connecticut, Maine, Massachusetts, New Hampshire, Rhode Island, Vermont",
    "Middle Atlantic": "New Jersey, New York, Pennsylvania",
    "East North Central": "Illinois, Indiana, Michigan, Ohio, Wisconsin",
    "West North Central": "Iowa, Kansas, Minnesota, Missouri, Nebraska, North Dakota, South Dakota",
    "South Atlantic": "Delaware, District of Columbia, Florida, Georgia, Maryland, North Carolina, "
    "South Carolina, Virginia, West Virginia",
    "East South Central": "Alabama, Kentucky, Mississippi, Tennessee",
    "West South Central": "Arkansas, Louisiana, Oklahoma, Texas",
    "Mountain": "Arizona, Colorado, Idaho, Montana, Nevada, New Mexico, Utah, Wyoming",
    "Pacific": "California, Oregon, Washington",
}
DATA_CENTRE_PARTS = (
    "Disk drive, Power supply, Memory module, Fan tray, Flash drive, Optical transceiver, Cache battery, "
    "Network card, RAID controller, System board, Processor, Backplane, Tape drive, Line card, UPS module, "
    "Storage controller, Graphics accelerator, Fabric module, Coolant pump, Tape robot"
)


def nigeria(source: Path) -> Sample:
    """Generators at telecom sites, on the network of the pools paper."""
    rng = np.random.default_rng(1)
    zone_of = _pool_of(NIGERIA_ZONES)
    capital_of = dict(pair.split(":") for pair in zone_of)
    states = sources.provinces(source, "nga")
    towns = _towns("NG", 15000)
    towns["state"] = towns["admin1code"].map(
        dict(zip(states["gn_a1_code"].str[3:], states["name"], strict=True))
    )
    capitals = towns[towns["name"] == towns["state"].map(capital_of)].sort_values("name", ignore_index=True)
    in_a_state = towns["state"] != "Federal Capital Territory"
    # A town that no capital reaches in three hours would leave a tight window with no plan.
    in_reach = layers.km_to_nearest(towns, capitals) < 172
    largest = towns[in_reach & (in_a_state | (towns["name"] == "Abuja"))].groupby("state").head(5)
    area = layers.region(states, {pair.split(":")[0]: zone for pair, zone in zone_of.items()}, 0.01)
    area["name"] = area["name"].replace({"Nassarawa": "Nasarawa"})
    parts = [
        ("INJ", "Injection pump", 2900, 21, 0.34),
        ("CTL", "Control panel", 4300, 28, 0.26),
        ("REC", "Rectifier", 6100, 28, 0.20),
        ("TUR", "Turbocharger", 9100, 35, 0.13),
        ("ALT", "Alternator", 18700, 45, 0.07),
    ]
    return Sample(
        customers=layers.customers(largest, capitals, calls=900, gold_km=110, rng=rng),
        sites=layers.sites(capitals, capitals["name"].tolist(), area, rent=18000, rng=rng),
        region=area,
        parts=pd.DataFrame(parts, columns=PART_COLUMNS),
    )


def united_kingdom(source: Path) -> Sample:
    """Hospital scanners. Its shapefiles are on the British National Grid."""
    rng = np.random.default_rng(2)
    districts = sources.provinces(source, "gbr")
    in_england = districts["geonunit"].fillna("England") == "England"
    districts["name"] = districts["region"].where(in_england, districts["geonunit"])
    area = layers.region(districts, _pool_of(UNITED_KINGDOM_POOLS), 0.01)
    towns = layers.spaced(_towns("GB", 15000), count=320, km=11)
    depots = layers.spread(towns, count=40, reach_km=70)
    parts = [
        ("PSU", "Power supply", 2100, 10, 0.28),
        ("PRB", "Ultrasound probe", 4100, 14, 0.24),
        ("RFC", "RF coil", 7700, 21, 0.18),
        ("DET", "Detector module", 12100, 21, 0.14),
        ("CLD", "Cold head", 15400, 28, 0.10),
        ("XRT", "X-ray tube", 33000, 35, 0.06),
    ]
    return Sample(
        customers=layers.customers(towns, depots, calls=1400, gold_km=50, rng=rng),
        sites=layers.sites(depots, layers.numbered("S", len(depots)), area, rent=22000, rng=rng),
        region=area,
        parts=pd.DataFrame(parts, columns=PART_COLUMNS),
        crs="EPSG:27700",
    )


def germany(source: Path) -> Sample:
    """Machine tools. Its demand is a table of customers by parts."""
    rng = np.random.default_rng(3)
    area = layers.region(sources.provinces(source, "deu"), _pool_of(GERMANY_POOLS), 0.01)
    towns = layers.spaced(_towns("DE", 15000), count=400, km=14)
    depots = layers.spread(towns, count=45, reach_km=85)
    parts = pd.DataFrame(
        [
            ("ENC", "Encoder", 1000, 10, 0.22),
            ("HYD", "Hydraulic valve", 1500, 14, 0.19),
            ("SRV", "Servo drive", 3400, 14, 0.17),
            ("BSC", "Ball screw", 4600, 28, 0.13),
            ("CNC", "CNC controller", 7400, 21, 0.11),
            ("ATC", "Tool changer", 9400, 28, 0.08),
            ("SPN", "Motor spindle", 17600, 35, 0.07),
            ("LSR", "Laser source", 31900, 42, 0.03),
        ],
        columns=PART_COLUMNS,
    )
    clients = layers.customers(towns, depots, calls=2000, gold_km=55, rng=rng)
    demand = layers.demand_by_part(clients, parts, rng)
    clients["demand"] = demand[parts["id"]].sum(axis=1).round(2)
    return Sample(
        customers=clients,
        sites=layers.sites(depots, layers.numbered("S", len(depots)), area, rent=26000, rng=rng),
        region=area,
        parts=parts.drop(columns="share"),
        demand=demand,
    )


def germany_catalogue(source: Path) -> Sample:
    """Packaging machines, with a whole catalogue of parts and a central warehouse at Kassel."""
    rng = np.random.default_rng(5)
    area = layers.region(sources.provinces(source, "deu"), _pool_of(GERMANY_POOLS), 0.01)
    towns = layers.spaced(_towns("DE", 15000), count=300, km=17)
    central = towns[towns["name"] == "Kassel"]
    depots = pd.concat([central, layers.spread(towns, count=40, reach_km=85)]).drop_duplicates(
        ignore_index=True
    )
    sites = layers.sites(depots, layers.numbered("S", len(depots)), area, rent=18000, rng=rng)
    sites["transit"] = np.where(layers.km_from(depots.iloc[0], depots) < 300, 1, 2)

    size = towns["population"].to_numpy() ** 0.55
    installed = machines.installed_base(len(towns), 1.38 * size / size.mean(), rng)
    made = machines.parts(1500, rng)
    rates = installed @ machines.yearly_rates(installed, made.failures, calls=5 * installed.sum())
    ids, names = part_names.numbers_and_names(made.value, rng)
    parts = pd.DataFrame(
        {"id": ids, "name": names, "value": made.value.astype(int), "lead_time_days": made.lead_time_days}
    )
    # A line stands still without its controller.
    critical = pd.Series(rates.sum(axis=0))[parts["id"].str.startswith("PLC")].nlargest(5).index
    parts.loc[critical, "min_in_time"] = 0.97

    clients = layers.contract_customers(towns, depots, installed.sum(axis=1), gold_km=100, rng=rng)
    demand = layers.demand_matrix(clients, parts, rates)
    return Sample(clients, sites, area, parts.sort_values("id"), demand)


def united_states(source: Path) -> Sample:
    """Data-centre hardware in the 48 contiguous states: the large sample."""
    rng = np.random.default_rng(4)
    area = layers.region(sources.provinces(source, "usa"), _pool_of(UNITED_STATES_POOLS), 0.03)
    towns = _towns("US", 5000)
    towns = layers.spaced(towns[~towns["admin1code"].isin(["AK", "HI"])], count=3000, km=9)
    depots = layers.spread(towns, count=150, reach_km=240)
    names = DATA_CENTRE_PARTS.split(", ")
    rank = np.arange(len(names))
    share = np.round(0.87**rank / (0.87**rank).sum(), 3)
    share[0] = round(1 - share[1:].sum(), 3)
    parts = {
        "id": layers.numbered("P", len(names)),
        "name": names,
        "value": np.round(700 * 1.23**rank * rng.uniform(0.8, 1.25, len(names)), -1).astype(int),
        "lead_time_days": rng.choice([7, 10, 14, 21], len(names)),
        "share": share,
    }
    return Sample(
        customers=layers.customers(towns, depots, calls=18000, gold_km=90, rng=rng),
        sites=layers.sites(depots, layers.numbered("S", len(depots)), area, rent=30000, rng=rng),
        region=area,
        parts=pd.DataFrame(parts),
    )


def _towns(country: str, least_population: int) -> pd.DataFrame:
    towns = sources.places(least_population)
    return towns[towns["country"] == country].reset_index(drop=True)


def _pool_of(members: dict[str, str]) -> dict[str, str]:
    return {member: pool for pool, listed in members.items() for member in listed.split(", ")}


SAMPLES: dict[str, Callable[[Path], Sample]] = {
    sample.__name__: sample for sample in (nigeria, united_kingdom, germany, germany_catalogue, united_states)
}
