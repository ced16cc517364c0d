"""Countries, by the names and codes that files give them."""

from functools import cache, lru_cache

from spl_engine.geo.gazetteer.names import name_key
from spl_engine.geo.gazetteer.pack import index

# Beside the English name and the ISO codes: the letters on cars and before postcodes, and names in other languages.
_OTHER_NAMES = {
    "AE": "UAE, Emirates, Vereinigte Arabische Emirate",
    "AT": "A, Österreich, Oesterreich, Autriche, Oostenrijk",
    "AU": "Australien, Australie",
    "BA": "Bosnia, Bosna i Hercegovina, Bosnien und Herzegowina",
    "BE": "B, België, Belgique, Belgien, Bélgica, Belgio",
    "BG": "България, Bulgarien, Bulgarie",
    "BR": "Brasil, Brasilien, Brésil, Brasile",
    "BY": "Беларусь, Weißrussland",
    "CA": "CDN, Kanada",
    "CD": "DR Congo, DRC",
    "CH": "Schweiz, Suisse, Svizzera, Suiza, Zwitserland",
    "CI": "Côte d'Ivoire",
    "CN": "中国, PRC, Chine, Cina, People's Republic of China",
    "CY": "Κύπρος, Zypern, Chypre",
    "CZ": "Czech Republic, Česko, Česká republika, Tschechien, Tschechische Republik, Tchéquie",
    "DE": "D, GER, BRD, Deutschland, Allemagne, Alemania, Germania, Duitsland, Niemcy, Tyskland, Alemanha",
    "DK": "Danmark, Dänemark, Danemark, Dinamarca, Danimarca, Denemarken",
    "EE": "Eesti, Estland, Estonie",
    "EG": "Ägypten, Égypte",
    "ES": "E, España, Spanien, Espagne, Spagna, Spanje, Espanha",
    "FI": "Suomi, Finnland, Finlande, Finlandia",
    "FR": "F, Frankreich, Francia, Frankrijk, França, Frankrike",
    "GB": "UK, Great Britain, Britain, England, Scotland, Wales, Northern Ireland, Großbritannien, "
    "Vereinigtes Königreich, Royaume-Uni, Reino Unido, Regno Unito, Verenigd Koninkrijk, "
    "United Kingdom of Great Britain and Northern Ireland",
    "GR": "EL, Ελλάδα, Hellas, Griechenland, Grèce, Grecia",
    "HR": "Hrvatska, Kroatien, Croatie",
    "HU": "H, Magyarország, Ungarn, Hongrie, Hungría, Ungheria",
    "IE": "Éire, Republic of Ireland, Irland, Irlande, Irlanda, Ierland",
    "IN": "Indien, Inde, Bharat",
    "IS": "Ísland, Islande",
    "IT": "I, Italia, Italien, Italie",
    "JP": "日本, Nippon, Japon, Giappone",
    "KR": "Korea, Republic of Korea, Korea Republic of, 대한민국, Südkorea",
    "LI": "FL",
    "LT": "Lietuva, Litauen, Lituanie",
    "LU": "L, Luxemburg, Lëtzebuerg, Luxemburgo, Lussemburgo",
    "LV": "Latvija, Lettland, Lettonie",
    "MA": "Maroc, Marokko, Marruecos",
    "MD": "Republic of Moldova, Moldau",
    "MK": "Macedonia, Nordmazedonien",
    "MX": "Mexiko, Mexique, Messico",
    "NL": "Netherlands, The Netherlands, Holland, Nederland, Niederlande, Pays-Bas, Países Bajos, Paesi Bassi",
    "NO": "N, Norge, Norwegen, Norvège, Noruega, Norvegia, Noorwegen",
    "NZ": "Neuseeland, Nouvelle-Zélande",
    "PL": "Polska, Polen, Pologne, Polonia",
    "PT": "P, Portogallo",
    "RO": "Rumänien, Roumanie",
    "RS": "Srbija, Србија, Serbien, Serbie",
    "RU": "Россия, Russian Federation, Russland, Russie",
    "SA": "KSA, Saudi-Arabien",
    "SE": "S, Sverige, Schweden, Suède, Suecia, Svezia, Zweden",
    "SG": "Singapur, Singapour",
    "SI": "SLO, Slovenija, Slowenien, Slovénie",
    "SK": "Slovensko, Slovak Republic, Slowakei, Slovaquie",
    "TR": "Turkey, Türkiye, Türkei, Turquie",
    "UA": "Україна",
    "US": "United States of America, Vereinigte Staaten, États-Unis, Estados Unidos, EE. UU., Stati Uniti",
    "ZA": "RSA, Südafrika, Afrique du Sud",
}
_WITH_THE = ("United ", "Netherlands", "Philippines", "Dominican ")


@lru_cache(maxsize=4096)
def country_named(name: str) -> str | None:
    """Its two letters."""
    return _by_key().get(_key(name))


def country_title(country: str) -> str:
    return index()[country]["name"].removeprefix("The ")


def in_country(country: str) -> str:
    """`in Germany`, `in the United States`."""
    title = country_title(country)
    return f"in {'the ' * title.startswith(_WITH_THE)}{title}"


def country_titles() -> dict[str, str]:
    """Of every country, in the order of the alphabet."""
    return {country: country_title(country) for country in sorted(index(), key=country_title)}


def _key(name: str) -> str:
    return name_key(name.replace(".", ""))


@cache
def _by_key() -> dict[str, str]:
    return {
        _key(name): country
        for country, facts in index().items()
        for name in (country, facts["iso3"], facts["name"], *_OTHER_NAMES.get(country, country).split(","))
    }
