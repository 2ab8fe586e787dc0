"""`pultra scenario`."""

import json
import sys
from collections import Counter
from datetime import datetime
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

from typer import Exit, Option

from plant_model.clock import to_ms
from plant_model.errors import InputError
from pultra import options


def scenario(
    from_: Annotated[
        str, Option("--from", metavar="TIME", help="On the plant's clock: 2027-03-01, or 2027-03-01T06:00.")
    ],
    to: Annotated[str, Option(metavar="TIME", help="The end of the range. A date means its first minute.")],
    out: Annotated[Path, Option(metavar="SCENARIO", help="The file to write.")],
    data: options.Data = None,
    database: options.Database = None,
    config: options.Config = None,
) -> None:
    """Write a past range of the plant as a scenario, to replay it. The platform may be serving."""
    from data_layer.records.database import open_database
    from data_layer.records.history import History
    from plant_model.sink import SinkUnavailableError
    from pultra.files import require_writable, write_file
    from pultra.settings import load_settings
    from pultra.simulation.past import scenario_of
    from pultra.stores.read_only import stored_plant

    settings = load_settings(config, data=data, database=database)
    require_writable(out)
    try:
        if not (state := stored_plant(settings)):
            raise InputError("holds no plant yet", "data")
        if state.metadata.tick:
            state.now_ms = state.metadata.tick.ts
        zone = state.plant.zone
        range_ms = _instant(from_, zone, "--from"), _instant(to, zone, "--to")
        week = scenario_of(state, History(open_database(settings.records)), *range_ms)
    except SinkUnavailableError as error:
        print(f"pultra: {error}", file=sys.stderr)
        raise Exit(1) from None
    write_file(out, json.dumps(week, indent=1, ensure_ascii=False) + "\n")
    events = Counter(event["type"] for event in week["events"])
    print(
        f"Wrote {out}: {week['happened']['hours']:g} hours, {len(week['problem']['orders'])} open orders, "
        f"{len(week['happened']['coils'])} coils made"
    )
    print("Events:", ", ".join(f"{count} {kind}" for kind, count in events.items()) or "none")


def _instant(text: str, zone: ZoneInfo, place: str) -> int:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"{text[:60]!r} is not a time such as 2027-03-01 or 2027-03-01T06:00", place
        ) from None
    return to_ms(moment if moment.tzinfo else moment.replace(tzinfo=zone))
