"""`pultra orders import`."""

from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from typer import Argument, Option, Typer

from plant_model.errors import InputError

orders = Typer(help="Work with the orders of a running platform.", no_args_is_help=True)


@orders.command("import")
def import_(
    file: Annotated[Path, Argument(help="An .xlsx workbook or a CSV file.")],
    apply: Annotated[bool, Option("--apply", help="Add the orders. Without it, only show them.")] = False,
    api: Annotated[
        str | None,
        Option(metavar="URL", help="The platform. Reads PULTRA_TOKEN.", show_default="as in pultra.toml"),
    ] = None,
) -> None:
    """Add the new orders of a spreadsheet: all of them, or none if any has an error."""
    from data_layer.sheets.order_import import require_uploadable
    from pultra.api_client import api_url, call
    from pultra.files import read_bytes
    from pultra.settings import load_settings

    settings = load_settings()
    url = api_url(api, settings)
    with InputError.within(file):
        content = read_bytes(file)
        require_uploadable(len(content))
    query = settings.sheets.model_dump(exclude_unset=True, exclude_none=True) | {"apply": apply}
    response = call("POST", url, "/order-imports", file, params=query, content=content)
    try:
        _show(response.json())
    except (ValueError, KeyError, TypeError):
        raise InputError("does not answer as Pultra does", url) from None


def _show(answer: dict[str, Any]) -> None:
    from rich.console import Console
    from rich.table import Table

    from data_layer.sheets.layout import WINDOW
    from data_layer.sheets.spelling import spell_id

    zone = ZoneInfo(answer["timezone"])
    times = (*WINDOW, "deadline") if any(order.get("deadline") for order in answer["orders"]) else WINDOW
    table = Table("row", "status", "order", "model", "quantity", *times, box=None, pad_edge=False)
    for order in answer["orders"]:
        edges = [*order["window"], order.get("deadline")][: len(times)]
        window = [edge and _shown(edge, zone, index >= 2) for index, edge in enumerate(edges)]
        ids = spell_id(order["id"]), spell_id(order["model"])
        table.add_row(str(order["row"]), order["status"], *ids, str(order["quantity"]), *window)
    Console(markup=False, emoji=False, width=1000).print(table)  # So wide that no id is ever cut short.
    for place in answer["ignored"]:
        print(f"Not read: {place}")
    new = sum(order["status"] == "new" for order in answer["orders"])
    print(f"{new} new, {len(answer['orders']) - new} already known. Times are in {zone}.")
    if not new:
        print("There is nothing to add.")
    else:
        print(
            "The new orders were added."
            if answer["applied"]
            else "Nothing was changed. Add them with --apply."
        )


def _shown(instant: str, zone: ZoneInfo, is_deadline: bool) -> str:
    """A deadline at midnight is shown on the day that it ends, which is the day that was typed."""
    local = datetime.fromisoformat(instant).astimezone(zone)
    if is_deadline and local.time() == time():
        return f"{local - timedelta(days=1):%Y-%m-%d} 24:00"
    return f"{local:%Y-%m-%d %H:%M}"
