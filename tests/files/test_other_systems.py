"""What Windows and network drives do otherwise, each with a stand-in."""

import errno
import os
import shutil
import sqlite3
import stat
import zipfile
from contextlib import closing
from pathlib import Path, PureWindowsPath

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import spl_engine
from spl_engine.cli.app import run
from spl_engine.files import atomic
from spl_engine.files.saved import save_study
from spl_engine.files.sqlite_address import address_of
from spl_engine.sweeps import workers
from tests.builders import CASES
from tests.files.awkward import all_open, awkward_study

on_posix = pytest.mark.skipif(
    os.name == "nt", reason="It stands in for Windows, or needs names that Windows bars."
)


@pytest.fixture
def held(monkeypatch):
    """Names of files that Excel has open: they can be read, but not written, replaced or deleted."""
    names = set()

    def guard(method, touched):
        real = getattr(Path, method)

        def guarded(*arguments, **options):
            path = touched(*arguments, **options)
            if path and Path(path).name in names and not Path(path).parent.name.startswith(".spl-"):
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return real(*arguments, **options)

        monkeypatch.setattr(Path, method, guarded)

    guard("open", lambda path, mode="r", *_, **__: mode not in ("r", "rb") and path)
    guard("replace", lambda _, target: target)
    guard("unlink", lambda path, **_: path)
    return names


@pytest.mark.parametrize("suffix", [".gpkg", ".json", ".xlsx", ".csv", ".geojson"])
def test_no_export_is_made_in_a_folder_for_its_owner_alone(tmp_path, monkeypatch, suffix):
    """On Windows, mode 0o700 gives an access list that every file made there keeps."""
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: (modes.append(mode), mkdir(path, mode)))
    study = awkward_study()
    spl_engine.export(study, all_open(study), tmp_path / f"plan{suffix}")
    assert set(modes) == {0o777}
    assert [path.name for path in tmp_path.iterdir()] == [f"plan{suffix}"]


@on_posix
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_is_open_to_the_same_people_from_its_first_byte(tmp_path, mode):
    (tmp_path / "a.txt").touch()
    (tmp_path / "a.txt").chmod(mode)
    with atomic.swapped_in(tmp_path / "a.txt") as draft:
        assert stat.S_IMODE(draft.stat().st_mode) == mode
        draft.write_text("new")
    assert stat.S_IMODE((tmp_path / "a.txt").stat().st_mode) == mode


@pytest.mark.parametrize(
    "command", [["solve", "-o", "a.json"], ["sweep", "--vary=scale.demand=1,2", "-o", "runs"]]
)
def test_a_forbidden_folder_is_tried_once_and_before_the_search(tmp_path, monkeypatch, capsys, command):
    """There, `os.access` says yes whatever the folder's access list says."""
    tries = []

    def refuse(path, mode=0o777):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "mkdir", refuse)
    monkeypatch.setattr("spl_engine.api.solve", None)
    monkeypatch.setattr(workers, "solve", None)
    assert run([command[0], str(CASES / "design"), *command[1:]]) == 2
    assert "you may not write in its folder" in capsys.readouterr().err
    assert len([path for path in tries if Path(path).is_relative_to(tmp_path)]) == 1


def test_a_workbook_that_excel_holds_is_refused_before_the_search(tmp_path, held, monkeypatch, capsys):
    (tmp_path / "plan.xlsx").write_text("old")
    held.add("plan.xlsx")
    monkeypatch.setattr("spl_engine.api.solve", None)
    assert run(["solve", str(CASES / "design"), "-o", str(tmp_path / "plan.xlsx")]) == 2
    assert "open in another program" in capsys.readouterr().err


def test_a_file_that_a_scanner_holds_for_a_moment_is_still_replaced(tmp_path, held, monkeypatch):
    held.add("a.txt")
    monkeypatch.setattr(atomic.time, "sleep", lambda _: held.clear())
    with atomic.swapped_in(tmp_path / "a.txt") as draft:
        draft.write_text("new")
    assert (tmp_path / "a.txt").read_text() == "new"


def test_a_sweep_goes_on_while_its_files_are_held(tmp_path, held, monkeypatch, capsys):
    def sweep(*more):
        return run(
            ["sweep", str(CASES / "design"), "-o", str(tmp_path), "--vary=design.window_hours=1,4", *more]
        )

    solved = []
    study = spl_engine.load(CASES / "design")

    def solve(_, __, settings, **___):
        solved.append(settings)
        if settings["design.window_hours"] == 1:
            raise spl_engine.NoPlanError("too far")
        return all_open(study.with_settings(settings))

    monkeypatch.setattr(workers, "solve", solve)
    assert sweep() == 0
    names = {path.name for path in tmp_path.iterdir()}
    held.update(names)
    assert sweep("--seed=1") == 0
    assert (
        "sweep.csv is open in another program, so the latest is in sweep.latest-1.csv"
        in capsys.readouterr().err
    )
    rows = pd.read_csv(tmp_path / "sweep.latest-1.csv")
    assert rows["status"][0] == "no plan" and rows["plan"][1] == "design.window_hours=4.latest-1.json"
    held.clear()
    assert sweep("--seed=1") == 0
    assert len(solved) == 4 and {path.name for path in tmp_path.iterdir()} == names
    assert pd.read_csv(tmp_path / "sweep.csv")["inputs"].tolist() == rows["inputs"].tolist()


def test_a_share_is_addressed_with_no_host():
    assert address_of(PureWindowsPath(r"\\server\plans\a b.gpkg")) == "file:////server/plans/a%20b.gpkg"
    assert address_of(PureWindowsPath(r"C:\a#b.gpkg")) == "file:///C:/a%23b.gpkg"


def points(path):
    frame = gpd.GeoDataFrame({"demand": [1.0]}, geometry=[shapely.Point(8, 9)], crs=4326)
    frame.to_file(path, layer="places", SPATIAL_INDEX="NO")
    return path


@on_posix
def test_geopackages_on_a_share_are_imported_saved_and_opened(tmp_path, monkeypatch):
    """The path's first folder stands in for the server, as `as_uri` writes it on Windows."""
    as_uri, file = Path.as_uri, points(tmp_path / "places.gpkg")
    monkeypatch.setattr(Path, "as_uri", lambda path: as_uri(path).replace("file:///", "file://", 1))
    with pytest.raises(sqlite3.Error, match="invalid uri authority"):
        sqlite3.connect(file.as_uri(), uri=True)
    save_study(spl_engine.build(customers=file, sites=file), tmp_path / "study.gpkg", {})
    assert spl_engine.load(tmp_path / "study.gpkg").customers["demand"].tolist() == [1]


@on_posix
@pytest.mark.parametrize("name", ["a.gpkg", "x;y/a.gpkg", "a!b.gpkg", "a?.gpkg", "A.GPKG", "link", "zip"])
def test_an_import_has_the_edits_that_a_gis_still_holds_in_its_log(tmp_path, name):
    path = tmp_path / {"link": "x;y/real.gpkg", "zip": "real.gpkg"}.get(name, name)
    path.parent.mkdir(exist_ok=True)
    shutil.move(points(tmp_path / "made.gpkg"), path)
    with closing(sqlite3.connect(path)) as gis:
        gis.executescript("PRAGMA journal_mode = WAL; UPDATE places SET demand = 7")
        given = {"link": tmp_path / "l;k.gpkg", "zip": tmp_path / "a.zip"}.get(name, path)
        if name == "link":
            given.symlink_to(path)
        elif name == "zip":
            with zipfile.ZipFile(given, "w") as archive:
                for file in tmp_path.glob("real.*"):
                    archive.write(file, file.name)
        assert spl_engine.build(customers=given, sites=given).customers["demand"].tolist() == [7]
