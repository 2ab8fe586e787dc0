"""Runs the doctor's checks on a small plant."""

import json

from plant_model.parsing import parse
from pultra.checkup.checks import examine
from pultra.settings import Settings
from tests.support.floor import small_plant


def doctor_says(folder, seconds=0, lines="A", **settings):
    """The verdicts and the texts, by subject."""
    (folder / "plant.json").write_text(json.dumps(small_plant(lines).to_json()))
    settings = parse(Settings, {"problem": folder / "plant.json", "data": folder / "data"} | settings)
    found = {}
    for verdict, subject, text in examine(settings, seconds):
        found[subject] = f"{found.get(subject, '')}\n{verdict} {text}".lstrip()
    return found
