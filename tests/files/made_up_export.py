"""A made-up ERP export of eight sheets. Only its German postcodes and towns are real.

`python -m tests.files.made_up_export` writes the copy that the window offers.
"""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import openpyxl

TOWNS = [
    ("10115", "Berlin", 52.53, 13.38),
    ("20095", "Hamburg", 53.55, 10.0),
    ("80331", "München", 48.14, 11.57),
    ("50667", "Köln", 50.94, 6.96),
    ("60311", "Frankfurt am Main", 50.11, 8.68),
    ("70173", "Stuttgart", 48.78, 9.18),
    ("04109", "Leipzig", 51.34, 12.37),
    ("30159", "Hannover", 52.37, 9.74),
    ("90402", "Nürnberg", 49.45, 11.08),
    ("01067", "Dresden", 51.06, 13.72),
    ("28195", "Bremen", 53.08, 8.81),
    ("44135", "Dortmund", 51.51, 7.47),
    ("79098", "Freiburg im Breisgau", 47.99, 7.85),
    ("18055", "Rostock", 54.09, 12.14),
    ("99084", "Erfurt", 50.98, 11.03),
    ("66111", "Saarbrücken", 49.24, 7.0),
]
MODELS, CLASSES = ["CT-A", "MR-B", "XR-C"], ["4h", "8h", "NBD"]
FIRST_DAY, MACHINES, PARTS = date(2022, 1, 1), 90, 24


def export_sheets(days=730):
    """By name, each sheet's header and rows. More `days` only add calls."""
    rng = np.random.default_rng(7)
    base = [["Equipment", "Customer no", "Hospital", "Postcode", "Town", "Model", "Contract level"]]
    for number in range(MACHINES):
        customer = number if number < 48 else int(rng.integers(48))
        place = TOWNS[customer % len(TOWNS)][:2]
        kind, contract = (str(rng.choice(names)) for names in (MODELS, CLASSES))
        base.append(
            [f"EQ{7000 + number}", f"{1000 + customer:07}", f"Clinic {customer + 1}", *place, kind, contract]
        )
    parts = [["Material", "Description", "Standard price (EUR)", "Supplier lead time (days)"]]
    bill = [["Model", "Material", "Qty per machine", "Failures per machine per year"]]
    for number in range(PARTS):
        part = str(104000 + 13 * number)
        parts.append(
            [part, f"Part {number + 1}", round(float(rng.lognormal(7.5, 1.2)), -1), 14 * (1 + number % 4)]
        )
        for kind in MODELS if number % 4 == 0 else [MODELS[number % 3]]:
            bill.append([kind, part, 1 + (number % 5 == 0), round(float(rng.uniform(0.03, 0.4)), 3)])
    depots = [["Plant", "Name", "Latitude", "Longitude", "Annual rent (EUR)", "Storage limit (units)"]]
    depots += [
        [f"DE{10 + at}", f"Depot {town}", y, x, 30000 + 2000 * at, 300]
        for at, (_, town, y, x) in enumerate(TOWNS[:4])
    ]
    offers = [["Site", *depots[0][1:], "Handling per order line (EUR)"]]
    offers += [
        [f"3PL-{at + 1:02}", f"3PL {town}", y, x, 18000 + 1000 * at, 200, 14 + at]
        for at, (_, town, y, x) in enumerate(TOWNS[4:10])
    ]
    stock = [["Plant", "Material", "Stock on hand"]]
    stock += [
        [site, row[0], 1 + (site == "DE01") * 3]
        for site in ("DE01", "DE10", "DE11", "DE12", "DE13")
        for row in parts[1:]
    ]
    return {
        "Installed base": base,
        "Parts": parts,
        "BOM": bill,
        "Consumption": _consumption(base[1:], bill[1:], days),
        "Depots": depots,
        "Stock on hand": stock,
        "3PL candidates": offers,
        "Central warehouse": [
            [*depots[0][:5], "Replenishment to depots (days)"],
            ["DE01", "Central warehouse Kassel", 51.28, 9.53, 150000, 1],
        ],
    }


def _consumption(machines, bill, days):
    rng = np.random.default_rng(8)
    pairs = [(machine, row) for machine in machines for row in bill if row[0] == machine[5]]
    daily = np.array([row[3] for _, row in pairs]) / 365
    rows = [["Service order", "Posting date", "Equipment", "Customer no", "Material", "Quantity"]]
    for day in range(days):
        for machine, row in (pairs[place] for place in np.flatnonzero(rng.random(len(pairs)) < daily)):
            rows.append([f"SO{4000 + len(rows)}", FIRST_DAY + timedelta(day), *machine[:2], row[1], 1])
    return rows


def write_export(path, sheets=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.properties.title, book.properties.creator = "A made-up ERP export", "SPL Planner"
    for name, rows in (sheets or export_sheets()).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet[1]:
            sheet.column_dimensions[cell.column_letter].width = max(len(cell.value) + 2, 14)
    book.save(path)
    return path


if __name__ == "__main__":
    write_export(Path(__file__).parents[2] / "resources" / "made_up_export.xlsx")
