"""Whatever the bytes, a reader gives a result or an InputError."""

import io
import random
import re
import zipfile
from collections import Counter
from datetime import UTC, datetime

from data_layer.sheets.example import example_workbook
from data_layer.sheets.faults import Findings
from data_layer.sheets.grids import open_workbook
from data_layer.sheets.order_import import preview_import, read_order_file
from data_layer.sheets.problem_reader import read_problem
from data_layer.sheets.problem_writer import problem_tables
from data_layer.sheets.settings import Sheets
from data_layer.sheets.writing import to_csv
from data_layer.state.lifecycle import seeded
from data_layer.state.plant import PlantMetadata, Tracking
from plant_model.errors import InputError
from tests.support.floor import T0
from tests.support.sheets import csv_book

WORKBOOK = example_workbook(datetime(2027, 3, 26, tzinfo=UTC), "Europe/Berlin")
PLANT = read_problem(open_workbook(WORKBOOK), "plant", Sheets())[0]
FILES = {table.name: to_csv(table) for table in problem_tables(PLANT)}
SCRAPS = [
    *("", "0", "-1", "2", "1e308", "1e999", "nan", "999999", "9" * 400, "1,5", "1.234", "5 h", "none", "L1"),
    *(
        '"',
        '"""\\ud800"""',
        '"[""a"", 1]"',
        '"[""\\ud800""]"',
        "\0",
        "\n",
        ";",
        "<",
        "&x;",
        "é" * 300,
        "Cap-60",
    ),
    *("9998-12-31 24:00", "0002-01-01", "2200-12-31", "2027-03-28 02:30", "03/04/2027", "2027-01-01 1:00+99"),
]


def mangled(dice, data, values):
    if dice.random() < 0.2:
        at = dice.randrange(len(data))
        return data[:at] + dice.randbytes(dice.randrange(4)) + data[at + dice.randrange(9) :]
    found = dice.choice(list(re.finditer(values, data)))
    return data[: found.start()] + dice.choice(SCRAPS).encode() + data[found.end() :]


def mangled_workbook(dice):
    if dice.random() < 0.1:
        return mangled(dice, WORKBOOK, rb"PK")
    source, file = zipfile.ZipFile(io.BytesIO(WORKBOOK)), io.BytesIO()
    victim = dice.choice([name for name in source.namelist() if re.search("sheet|workbook|styles", name)])
    with zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            data = source.read(name)
            target.writestr(
                name, mangled(dice, data, rb'(?<=>)[^<]+|(?<==")[^"]*') if name == victim else data
            )
    return file.getvalue()


def outcome(read, *arguments):
    try:
        read(*arguments)
    except InputError as error:
        str(error).encode()  # It must be fit to show.
        return "refused"
    return "read"


def import_orders(data):
    file = read_order_file(data, PLANT, UTC, Sheets(), Findings())
    state = seeded(PlantMetadata(PLANT, T0, False), Tracking(), T0)
    preview_import(file, state, PLANT, lambda _: None, update=True)


def test_mangled_csv_files_are_read_or_refused():
    dice, outcomes = random.Random(1), Counter()
    for _ in range(500):
        files = dict(FILES)
        for name in dice.choices(list(FILES), k=dice.randint(1, 2)):
            files[name] = mangled(dice, files[name], rb"[^,\r\n]*")
        outcomes[outcome(read_problem, csv_book(files), "plant", Sheets())] += 1
        outcomes[outcome(import_orders, mangled(dice, FILES["orders"], rb"[^,\r\n]*"))] += 1

    assert min(outcomes["read"], outcomes["refused"]) > 50


def test_mangled_workbooks_are_read_or_refused():
    dice, outcomes = random.Random(1), Counter()
    for _ in range(80):
        data = mangled_workbook(dice)
        outcomes[outcome(lambda data: read_problem(open_workbook(data), "plant", Sheets()), data)] += 1
        outcomes[outcome(import_orders, data)] += 1

    assert min(outcomes["read"], outcomes["refused"]) > 20
