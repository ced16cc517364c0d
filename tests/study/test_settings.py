import pytest

from spl_engine import InputError
from spl_engine.models import StudySettings
from spl_engine.study.assignments import parse_assignments
from spl_engine.study.schema import describe


def changed(*assignments, start=None):
    return StudySettings.parse(start or {}).changed(parse_assignments(assignments, StudySettings))


@pytest.mark.parametrize(
    ("assignment", "key", "value"),
    [
        ("design.fill_rate=0.95", "design.fill_rate", 0.95),
        ("design.fill_rate = 95%", "design.fill_rate", 0.95),
        ("design.service=network", "design.service", "network"),
        ('design.service="network"', "design.service", "network"),
        ("design.single_source=true", "design.single_source", True),
        ("name=1.50", "name", "1.50"),
        ("name=2026-01-05", "name", "2026-01-05"),
        ("name=a=b", "name", "a=b"),
        ("classes.gold.window_hours=3", "classes.gold.window_hours", 3),
        ("classes.tier 1.5.window_hours=3", "classes.tier 1.5.window_hours", 3),
        ("parts.lead_time_days=14", "parts.lead_time_days", 14),
    ],
)
def test_an_assignment_sets_its_key(assignment, key, value):
    assert changed(assignment).get(key) == value


def test_an_empty_value_puts_the_default_back():
    settings = changed("travel.speed_kmh=", start={"travel": {"speed_kmh": 80, "detour": 1.2}})
    assert (settings.travel.speed_kmh, settings.travel.detour) == (60, 1.2)
    assert not settings.is_given("travel.speed_kmh")


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("design.fillrate=0.9", 'Did you mean "design.fill_rate"?'),
        ("desing.fill_rate=0.9", 'Did you mean "design"?'),
        ("speed_kmh=50", 'Did you mean "travel.speed_kmh"?'),
        ("design.fill_rate=1", "design.fill_rate is 1, but it must be at least 0 and below 1"),
        ("design.fill_rate=95", "For 95%, write 0.95"),
        ("design.service=all", "it must be one of site, network"),
        ("design.max_sites=2.5", "it must be a whole number"),
        ("travel.speed_kmh=fast", 'travel.speed_kmh is "fast", but it must be a number'),
        ("travel.speed_kmh=true", "it must be a number"),
        ("travel.speed_kmh=nan", "it must be a number"),
        ("travel.speed_kmh=0", "it must be above 0"),
        ("design.fill_rate", "Write section.key=value"),
        ("design.fill_rate=[1,", "is not valid TOML"),
        ("format=2", "this study has format 2"),
    ],
)
def test_a_bad_assignment_names_the_key_and_the_mend(assignment, words):
    with pytest.raises(InputError) as refusal:
        changed(assignment)
    assert words in str(refusal.value)


def test_a_slip_in_a_class_name_does_not_add_a_class():
    with pytest.raises(InputError, match='Did you mean "gold"'):
        changed("classes.glod.window_hours=2", start={"classes": {"gold": {"window_hours": 4}}})


def test_a_fault_in_a_file_names_the_file():
    with pytest.raises(InputError, match=r'study\.toml: "layers\.sites\.sheet" is not a setting'):
        StudySettings.parse({"layers": {"sites": {"path": "a.xlsx", "sheet": "2026"}}}, "study.toml")


def test_every_setting_is_explained():
    for table in describe(StudySettings):
        nested = table.item and table.key != "layers"
        for info in describe(table.item, table.key) if nested else [table] * (table.item is None):
            assert info.meaning.endswith((".", "?")), info.key
            assert info.title != info.key
