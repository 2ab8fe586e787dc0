import json
import os
import re
import subprocess
import sys
import threading
import tomllib
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.resources import files

import pytest
from openpyxl import load_workbook
from pydantic import BaseModel, SecretStr

from application_layer.search.edd import edd
from plant_model.errors import InputError
from plant_model.parsing import parse
from plant_model.schedule import Front
from plant_model.verify import verified
from pultra.commands.convert import convert
from pultra.commands.init import init
from pultra.commands.orders import import_
from pultra.commands.schedule import export
from pultra.problems import load_problem
from pultra.settings import Settings
from simulators import bundled
from tests.support.commands import Running, pultra
from tests.support.sheets import TINY
from tests.support.waiting import wait_for

EXAMPLE = files("pultra").joinpath("example.toml").read_text(encoding="utf-8")
UNCOMMENTED = re.sub(r"(?m)^# ", "", EXAMPLE)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_init_writes_a_plant_in_the_local_zone_that_can_be_satisfied(here, monkeypatch):
    monkeypatch.setenv("TZ", "Asia/Shanghai")
    init(here / "new")

    problem = load_problem(here / "new/plant.xlsx")

    assert problem.timezone == "Asia/Shanghai"
    assert verified(problem, edd(problem)).objectives.satisfaction > 0


def test_init_never_overwrites(here):
    (here / "pultra.toml").write_text("port = 1")
    init(here)
    (here / "plant.xlsx").write_text("mine")

    with pytest.raises(InputError, match="nothing was written"):
        init(here)
    assert [(here / name).read_text() for name in ("pultra.toml", "plant.xlsx")] == ["port = 1", "mine"]


def test_each_commented_setting_is_valid_and_the_default_unless_it_is_an_example():
    table, is_example, checked = "", False, 0
    for line in EXAMPLE.splitlines():
        if line.startswith("## "):
            is_example = line.endswith("Such as:")
        elif line.startswith("# ["):
            table = line[2:]
        elif line.startswith("# ") and not table.startswith("[["):
            settings = parse(Settings, tomllib.loads(f"{table}\n{line[2:]}"))
            assert (settings.model_dump() != Settings().model_dump()) == is_example, line
            checked += 1

    assert checked > 20
    assert parse(Settings, tomllib.loads(UNCOMMENTED)).feeds


def test_the_example_names_every_setting():
    values = tomllib.loads(UNCOMMENTED)
    for name, default in Settings():
        assert "PULTRA_PLANNER_TOKEN" in EXAMPLE if name == "planner_token" else name in values
        for key, field in type(default).model_fields.items() if isinstance(default, BaseModel) else ():
            if field.annotation == SecretStr | None:
                assert f"PULTRA_{name}__{key}".upper() in EXAMPLE
            else:
                assert key in values[name]


def test_convert_goes_through_every_form_and_back(here):
    source = bundled.problem_path("enterprise")

    convert(source, here / "plant.xlsx")
    convert(here / "plant.xlsx", here / "sheets")
    convert(here / "sheets", here / "back.json")

    assert json.loads((here / "back.json").read_text()) == load_problem(source).to_json()


def test_convert_does_not_write_over_its_source(here):
    init(here)

    with pytest.raises(InputError, match="is the source too"):
        convert(here / "plant.xlsx", here / "plant.xlsx")


def test_the_settings_decide_wherever_a_problem_is_loaded(here, monkeypatch):
    for name, text in (TINY | {"orders": "order,model,quantity,due\nO,X,1,01/04/2027 00:00"}).items():
        (here / f"{name}.csv").write_text(text)

    with pytest.raises(InputError, match=r"sheets\.date_order"):
        load_problem(here)
    (here / "pultra.toml").write_text('[sheets]\ndate_order = "day-first"')
    (here / "other.toml").write_text('[sheets]\ndate_order = "month-first"')
    monkeypatch.setenv("PULTRA_SHEETS__LATE_HOURS", "1")
    assert load_problem(here).orders[0].window[2:] == (119, 120)
    assert load_problem(here, config=here / "other.toml").orders[0].window[2] < 0


def test_json_does_not_wait_for_the_spreadsheet_library():
    code = "import sys, pultra; pultra.load_problem(sys.argv[1]); print('openpyxl' in sys.modules)"

    run = subprocess.run(
        [sys.executable, "-c", code, bundled.problem_path("illustrative")], capture_output=True
    )

    assert run.stdout.strip() == b"False"


def test_a_front_is_exported_only_with_its_own_problem(here):
    init(here)
    problem = load_problem("plant.xlsx")
    front = Front(problem.name, (verified(problem, edd(problem)),), 0)
    (here / "front.json").write_text(json.dumps(front.to_json()))

    export(here / "out.xlsx", here / "front.json", here / "plant.xlsx")

    assert load_workbook(here / "out.xlsx")["schedule"].max_row == len(problem.open_tasks) + 1
    with pytest.raises(InputError, match="is not a schedule of illustrative"):
        export(here / "out.csv", here / "front.json", bundled.problem_path("illustrative"))


def test_import_sends_the_token_and_says_when_it_is_refused(here, monkeypatch):
    class Refusing(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.server.authorization = self.headers["Authorization"]
            self.send_error(401)

    (here / "orders.csv").write_text(TINY["orders"])
    monkeypatch.setenv("PULTRA_TOKEN", "sesame")
    with HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        (here / "pultra.toml").write_text(f"port = {server.server_port}")

        with pytest.raises(InputError, match=r"401 \(check PULTRA_TOKEN\)"):
            import_(here / "orders.csv")

    assert server.authorization == "Bearer sesame"


def test_from_init_to_a_printed_schedule_with_imported_orders(here):
    assert pultra("init").returncode == 0
    (here / "new.csv").write_text("Order;Model;Quantity;Due\n[b]007;Cap-75;1;24.12.2099\n")
    (here / "bad.csv").write_text("order,model,quantity,due\nB,Cap-57,0,200\n")
    environment = os.environ | {"PULTRA_PLANNING__SEARCH_SECONDS": "0.1", "PULTRA_PLANNING__WORKERS": "1"}
    with Running(here, "serve", "--port", 0, env=environment) as platform:
        api = platform.api()
        at = ("--api", str(api.base_url).removesuffix("/api/v1/"))

        bad = pultra("orders", "import", "bad.csv", "--apply", *at)
        assert (bad.returncode, bad.stderr.count("sheet orders, row 2")) == (2, 2)
        assert re.search(
            r"new +\[b\]007 .*2099-12-24 24:00.*--apply",
            pultra("orders", "import", "new.csv", *at).stdout,
            re.DOTALL,
        )
        assert len(api.get("/orders").json()["items"]) == 4
        assert "were added" in pultra("orders", "import", "new.csv", "--apply", *at).stdout
        (here / "erp.csv").write_text("Nr;Pos;Model;Qty;Due\n9;10;Cap-75;1;270115\n")
        (here / "pultra.toml").write_text('[sheets.columns]\norder = ["Nr", "Pos"]')
        update = ("orders", "import", "erp.csv", "--update", *at)
        preview = pultra(*update).stdout
        assert re.search(r"new +9-10 .*missing +\[b\]007 .*Warning: .*looks like a date", preview, re.DOTALL)
        assert "was applied" in pultra(*update, *preview.split()[-3:]).stdout
        wait_for(lambda: "[b]007" in api.get("/schedule").text, "the order to be planned", 240)
        assert pultra("schedule", "export", "--out", "schedule.csv", *at).returncode == 0

    assert (here / "schedule.csv").read_text(encoding="utf-8").count("[b]007") == 2
