"""What the window calls each table that can be imported."""

TABLE_TITLES = {
    "customers": "Customers",
    "sites": "Sites",
    "parts": "Parts",
    "installed_base": "Installed base",
    "bill": "Bill of materials",
    "history": "History of calls",
    "demand": "Demand or a call log",
    "stock": "Stock on hand",
    "site_parts": "Parts by site",
    "lanes": "Lanes",
    "region": "Region",
    "roads": "Roads",
    "postcodes": "Postcodes",
}
