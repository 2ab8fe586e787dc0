"""`pultra orders import`."""

import json
from collections import Counter
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from typer import Argument, Option, Typer

from plant_model.errors import InputError
from pultra import options

orders = Typer(help="Work with the orders of a running platform.", no_args_is_help=True)


@orders.command("import")
def import_(
    file: Annotated[Path, Argument(help="An .xlsx workbook or a CSV file.")],
    apply: Annotated[bool, Option("--apply", help="Do it. Without it, only show a preview.")] = False,
    api: options.Api = None,
    update: Annotated[
        bool, Option("--update", help="Also change orders that differ, and list the missing ones.")
    ] = False,
    cancel_missing: Annotated[
        bool, Option("--cancel-missing", help="With --update, cancel the missing orders.")
    ] = False,
    fingerprint: Annotated[
        str | None, Option(help="That of a preview. Refuse if the import would now do anything else.")
    ] = None,
) -> None:
    """Take in the orders of a spreadsheet: all of them, or none if any has an error."""
    from data_layer.sheets.order_import import require_uploadable
    from pultra.api_client import api_url, call
    from pultra.files import read_bytes
    from pultra.settings import load_settings

    if cancel_missing and not update:
        raise InputError("needs --update", "--cancel-missing")
    settings = load_settings()
    url = api_url(api, settings)
    with InputError.within(file):
        content = read_bytes(file)
        require_uploadable(len(content))
    query = settings.sheets.model_dump(exclude_unset=True, exclude_none=True) | {"apply": apply}
    if "columns" in query:
        query["columns"] = json.dumps(query["columns"])
    asked = {"update": update, "cancel_missing": cancel_missing, "fingerprint": fingerprint}
    query |= {name: value for name, value in asked.items() if value}
    response = call("POST", url, "/order-imports", file, params=query, content=content)
    try:
        answer = response.json()
        _show(answer)
        print(_update_summary(answer, cancel_missing) if update else _summary(answer))
    except (ValueError, KeyError, TypeError):
        raise InputError("does not answer as Pultra does", url) from None


def _show(answer: dict[str, Any]) -> None:
    from rich.console import Console
    from rich.table import Table

    from data_layer.sheets.layout import WINDOW
    from data_layer.sheets.spelling import spell_id

    zone = ZoneInfo(answer["timezone"])
    orders = [*answer["orders"], *answer.get("missing", ())]
    extras = [key for key in ("deadline", "customer") if any(order.get(key) for order in orders)]
    columns = ("model", "quantity", *WINDOW, *extras)
    was = ["was"] if any(order.get("changes") for order in orders) else []
    table = Table("row", "status", "order", *columns, *was, box=None, pad_edge=False)
    for order in orders:
        status = order.get("status") or ("missing, begun" if order["begun"] else "missing")
        cells = [_cell(order, column, zone) for column in columns]
        before = [f"{c} {_cell(order['before'], c, zone) or 'empty'}" for c in order.get("changes", ())]
        cells += ["; ".join(before)] if was else []
        table.add_row(str(order.get("row", "")), status, spell_id(order["id"]), *cells)
    Console(markup=False, emoji=False, width=1000).print(table)  # So wide that no id is ever cut short.
    for place in answer["ignored"]:
        print(f"Not read: {place}")
    for warning in answer.get("warnings", ()):
        print(f"Warning: {warning if warning.isprintable() else ascii(warning)}")


def _cell(order: dict[str, Any], column: str, zone: ZoneInfo) -> str:
    from data_layer.sheets.layout import TIMES, WINDOW
    from data_layer.sheets.spelling import spell_id, spell_ids

    value = order["window"][WINDOW.index(column)] if column in WINDOW else order.get(column)
    if value is None:
        return ""
    if column in TIMES:
        return _shown(value, zone, column in ("due", "latest", "deadline"))
    return spell_ids(value) if column == "workshops" else spell_id(str(value))


def _summary(answer: dict[str, Any]) -> str:
    new = sum(order["status"] == "new" for order in answer["orders"])
    counts = f"{new} new, {len(answer['orders']) - new} already known. Times are in {answer['timezone']}."
    outcome = (
        "The new orders were added." if answer["applied"] else "Nothing was changed. Add them with --apply."
    )
    return f"{counts}\n{outcome if new else 'There is nothing to add.'}"


def _update_summary(answer: dict[str, Any], cancel_missing: bool) -> str:
    counts, missing = Counter(order["status"] for order in answer["orders"]), len(answer["missing"])
    lines = [
        f"{counts['new']} new, {counts['changed']} changed, {counts['known']} unchanged, {missing} missing. "
        f"Times are in {answer['timezone']}."
    ]
    if answer["unlisted"]:
        lines.append(f"Open orders that came from no file, and are kept: {len(answer['unlisted'])}.")
    if missing and cancel_missing:
        lines.append(f"The missing orders {'were' if answer['applied'] else 'would be'} cancelled.")
    elif missing:
        lines.append("The missing orders are kept. Cancel them with --cancel-missing.")
    if answer["applied"]:
        lines.append("The file was applied.")
    else:
        lines.append(
            f"Nothing was changed. To do exactly this, add --apply --fingerprint {answer['fingerprint']}"
        )
    return "\n".join(lines)


def _shown(instant: str, zone: ZoneInfo, is_deadline: bool) -> str:
    """A deadline at midnight is shown on the day that it ends, which is the day that was typed."""
    local = datetime.fromisoformat(instant).astimezone(zone)
    if is_deadline and local.time() == time():
        return f"{local - timedelta(days=1):%Y-%m-%d} 24:00"
    return f"{local:%Y-%m-%d %H:%M}"
