"""One file, from its bytes to its report."""

from contextlib import closing
from pathlib import Path
from zoneinfo import ZoneInfo

from pydantic import RootModel

from application_layer.historian.columns import Choices
from application_layer.historian.loading import load
from application_layer.historian.reading import read_export
from application_layer.historian.report import report
from data_layer.sheets.text import decode_text
from data_layer.state.setpoints import setpoints_of
from plant_model.errors import InputError, unknown
from plant_model.fields import TimeZone
from plant_model.parsing import parse
from plant_model.sink import Reject, SinkUnavailableError
from pultra.files import read_bytes
from pultra.settings import Settings
from pultra.stores.read_only import NO_PLANT, seed_plant, stored_plant
from pultra.wiring.intake import open_series


def ingest_file(
    file: Path, settings: Settings, choices: Choices, timezone: str | None, config: Path | None = None
) -> str:
    """Raises InputError, or SinkUnavailableError if a store is down. Either way it is safe to try again."""
    state = stored_plant(settings) or seed_plant(settings, config)
    if state is None:
        raise InputError(NO_PLANT, "data")
    if state.metadata.simulated:
        raise InputError("holds a simulated plant, which shows only its own run; name another", "data")
    if choices.line is not None and choices.line not in state.lines:
        raise InputError(unknown("line", choices.line, state.lines), "--line")
    with InputError.within("--timezone"):
        zone = ZoneInfo(parse(RootModel[TimeZone], timezone or state.plant.zone.key).root)
    with InputError.within(file):
        text = decode_text(read_bytes(file), settings.sheets.encoding)
        feeds = [feed.changed(timezone=None) if timezone else feed for feed in settings.feeds]
        export = read_export(text, feeds, choices, state.lines, zone, settings.sheets, state.now_ms)
        if not export.entries:
            first = "; row {}: {}".format(*min(export.left_out)) if export.left_out else ""
            raise InputError(f"has no row that can be used{first}")
    with closing(open_series(settings, state.plant.name, _stop_at)) as series:
        loaded = load(export, series, setpoints_of(state, state.lines.values()))
    return "\n".join(report(export, loaded, zone))


def _stop_at(rejects: list[Reject]) -> None:
    """Going on would count as added what the store did not take."""
    raise SinkUnavailableError(f"{rejects[0].payload.decode()} was not stored: {rejects[0].reason}")
