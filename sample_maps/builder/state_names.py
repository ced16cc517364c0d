"""What people call states and provinces, beside the name that GeoNames' postal lists give each."""

_OTHER_NAMES = {
    "AT": "Wien=Vienna; Niederösterreich=Lower Austria,NÖ; Oberösterreich=Upper Austria,OÖ; Steiermark=Styria; "
    "Kärnten=Carinthia; Tirol=Tyrol",
    "AU": "New South Wales=NSW; Victoria=VIC; Queensland=QLD; South Australia=SA; Western Australia=WA; "
    "Tasmania=TAS; Northern Territory=NT; Australian Capital Territory=ACT",
    "BR": "Acre=AC; Alagoas=AL; Amapa=AP; Amazonas=AM; Bahia=BA; Ceara=CE; Distrito Federal=DF; "
    "Espirito Santo=ES; Goias=GO; Maranhao=MA; Mato Grosso=MT; Mato Grosso do Sul=MS; Minas Gerais=MG; Para=PA; "
    "Paraiba=PB; Parana=PR; Pernambuco=PE; Piaui=PI; Rio de Janeiro=RJ; Rio Grande do Norte=RN; "
    "Rio Grande do Sul=RS; Rondonia=RO; Roraima=RR; Santa Catarina=SC; Sao Paulo=SP; Sergipe=SE; Tocantins=TO",
    "CA": "Alberta=AB; British Columbia=BC,Colombie-Britannique; Manitoba=MB; New Brunswick=NB,Nouveau-Brunswick; "
    "Newfoundland and Labrador=NL,NF,Newfoundland; Nova Scotia=NS,Nouvelle-Écosse; "
    "Northwest Territory=NT,Northwest Territories; Nunavut Territory=NU,Nunavut; Ontario=ON,Ont; "
    "Prince Edward Island=PE,PEI; Quebec=QC,PQ; Saskatchewan=SK; Yukon=YT",
    "CH": "Berne=Bern; Genève=Geneva,Genf; Ticino=Tessin; Valais=Wallis; Vaud=Waadt",
    "DE": "Baden-Württemberg=BW; Bayern=BY; Berlin=BE; Brandenburg=BB; Bremen=HB; Hamburg=HH; Hessen=HE,Hesse; "
    "Mecklenburg-Vorpommern=MV; Niedersachsen=NI,NDS; Nordrhein-Westfalen=NW,NRW,North Rhine-Westphalia; "
    "Rheinland-Pfalz=RP,RLP,Rhineland-Palatinate; Saarland=SL; Sachsen=SN; Sachsen-Anhalt=ST; "
    "Schleswig-Holstein=SH; Thüringen=TH",
    "IT": "Lombardia=Lombardy; Piemonte=Piedmont; Toscana=Tuscany; Sicilia=Sicily; Sardegna=Sardinia; Puglia=Apulia",
    "MX": "Distrito Federal=CDMX,Ciudad de México,DF; Michoacán de Ocampo=Michoacán; "
    "Coahuila de Zaragoza=Coahuila; Veracruz de Ignacio de la Llave=Veracruz; México=Estado de México,Edomex",
    "NL": "North Brabant=Noord-Brabant,NB; North Holland=Noord-Holland,NH; South Holland=Zuid-Holland,ZH; "
    "Friesland=Fryslân; Guelders=Gelderland",
    "PL": "Mazovia=mazowieckie; Greater Poland=wielkopolskie; Lesser Poland=małopolskie; Silesia=śląskie; "
    "Lower Silesia=dolnośląskie; Pomerania=pomorskie; West Pomerania=zachodniopomorskie; Łódź Voivodeship=łódzkie; "
    "Lublin=lubelskie; Lubusz=lubuskie; Subcarpathia=podkarpackie; Podlasie=podlaskie; Opole Voivodeship=opolskie; "
    "Warmia-Masuria=warmińsko-mazurskie",
}


def other_names(country: str) -> dict[str, list[str]]:
    pairs = (entry.split("=") for entry in _OTHER_NAMES.get(country, "").split("; ") if entry)
    return {name: others.split(",") for name, others in pairs}
