"""Each folder here is a release. What it offered is still offered, and what it stored still opens."""

import json
import shutil
from importlib.metadata import version
from pathlib import Path

import pytest

from pultra import load_problem
from pultra.fronts import load_chosen
from pultra.settings import load_settings
from pultra.simulation.scenarios import load_scenario
from pultra.stores.backups import restore
from tests.release.stored import answers_of
from tests.release.surface import REQUIRED, offered

HERE = Path(__file__).parent
RELEASES = sorted(file.parent.name for file in HERE.glob("*/offered.txt"))


def offered_by(release):
    return set((HERE / release / "offered.txt").read_text(encoding="utf-8").splitlines())


def recorded(release):
    return json.loads((HERE / release / "answers.json").read_text())


def as_far_as(expected, found):
    """What was found, less the keys and the entries that have been added since."""
    if isinstance(expected, dict) and isinstance(found, dict):
        return {key: as_far_as(expected[key], found[key]) for key in expected if key in found}
    if isinstance(expected, list) and isinstance(found, list) and len(expected) == len(found):
        return list(map(as_far_as, expected, found))
    return expected if isinstance(expected, float) and found == pytest.approx(expected) else found


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def site(release, tmp_path):
    return shutil.copytree(HERE / release / "site", tmp_path / "site")


def test_nothing_is_offered_by_accident():
    assert set(offered()) == offered_by(version("pultra")), "raise the version; run python -m tests.release"


def test_all_that_a_release_offered_is_still_offered(release):
    then, now = offered_by(release), set(offered())
    assert {line for line in then - now if not line.endswith(REQUIRED)} == set()
    # A new command or route may demand what it likes. A known one may demand no more than it did.
    demands = [line.removesuffix(REQUIRED) for line in now - then if line.endswith(REQUIRED)]
    owners = {demand: max(demand.rpartition(mark)[0] for mark in " .") for demand in demands}
    known = {line.rpartition(mark)[0] for line in then for mark in " ."} | then
    assert [demand for demand, owner in owners.items() if owner in known] == []


def test_a_data_folder_opens_whole_with_what_waited_in_its_spool(release, site):
    token, expected = recorded(release).values()
    assert as_far_as(expected, answers_of(load_settings(site / "pultra.toml"), token)) == expected


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_a_backup_is_restored_whole(request, release, site, database):
    token, expected = recorded(release).values()
    url = request.getfixturevalue("postgres").url if database == "postgres" else None
    settings = load_settings(site / "pultra.toml", data=site / "restored", database=url)
    restore(settings, site / "backup")
    shutil.copy(site / "pultra-data/spool.db", settings.data)
    assert as_far_as(expected, answers_of(settings, token)) == expected


def test_a_workbook_a_problem_and_its_front_are_read(site):
    problem = load_problem(site / "plant.json")
    assert load_problem(site / "plant.xlsx") == problem
    [written] = json.loads((site / "front.json").read_text())["schedules"]
    assert as_far_as(written, load_chosen(site / "front.json", problem).to_json()) == written


@pytest.mark.parametrize("file", sorted(HERE.glob("*/site/scenario.json")), ids=lambda file: file.parts[-3])
def test_a_scenario_is_read(file):
    written = json.loads(file.read_text())
    assert as_far_as(written, load_scenario(str(file)).model_dump(mode="json")) == written
