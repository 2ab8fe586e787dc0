"""The dashboards' variables, and the conditions that use them.

Each use names its format, because the data source's own differs between Grafana's versions. A tag holds no
backslash, slash or newline, so `singlequote` and `regex` are all the quoting that an id needs.
"""

from typing import Any

from data_layer.grafana.status_tables import Board
from plant_model.topics import encode_id

Json = dict[str, Any]

OF_RUN = '"plant" = ${plant:singlequote} AND "run" = ${run:singlequote}'
OF_WORKSHOP = OF_RUN + ' AND "workshop" =~ /^${workshop:regex}$/'
OF_LINE = OF_RUN + ' AND "line" = ${line:singlequote}'
OVERLAPS_RANGE = 'time > ${__from}ms AND "start_ms" < ${__to}'
"""For what is stored at its end. `$timeFilter` would lose whatever outlasts the range."""

_OF_RECENT_MONTHS = "time > now() - 180d"
"""A run is renewed twice a day, and InfluxDB 3 Core reads no more than 432 files for a query."""
_ON_LOAD, _ON_EACH_REFRESH = 1, 2
_HIDDEN = 2
_NATURAL_ORDER = 7


def in_edition(board: Board) -> str:
    """The 0 keeps the query well formed while there is no edition yet."""
    return f'time >= 0${{{board}:raw}}ms AND "edition" = ${{{board}:singlequote}}'


def in_current_edition(board: Board) -> str:
    """Matches nothing once the platform has stopped writing."""
    return in_edition(board) + " ${if_current:raw}"


def run_variables(plant: str | None, run: str | None) -> list[Json]:
    """With no plant given, a dashboard opens on the first plant and its latest run."""
    plants = 'SHOW TAG VALUES FROM "edition" WITH KEY = "plant"'
    of_plant = '"plant" = ${plant:singlequote}'
    runs = f'SELECT "name" FROM "run" WHERE {of_plant} AND {_OF_RECENT_MONTHS} ORDER BY time DESC'
    about_runs = {"description": "A simulated run, or blank for the real plant."}
    return [
        _choice("plant", plants) | _opening_on(plant),
        _choice("run", runs) | about_runs | _opening_on(plant and (run or "")),
        *(
            _hidden(name, f'SELECT last("{name}") FROM "run" WHERE {OF_RUN} AND {_OF_RECENT_MONTHS}')
            for name in ("annotation_tag", "editions_since", "if_current")
        ),
    ]


def edition_variable(board: Board) -> Json:
    where = f"{OF_RUN} AND \"board\" = '{board}' AND time >= ${{editions_since:raw}}"
    return _hidden(board, f'SELECT last("edition") FROM "edition" WHERE {where}')


def workshop_variable() -> Json:
    everything = {"includeAll": True, "allValue": ".*", "current": {"text": "All", "value": "$__all"}}
    return _tag_choice("workshop") | everything


def line_variable() -> Json:
    return _tag_choice("line")


def _tag_choice(tag: str) -> Json:
    query = f'SHOW TAG VALUES FROM "board_lines" WITH KEY = "{tag}" WHERE {OF_RUN}'
    return _choice(tag, query) | {"sort": _NATURAL_ORDER}


def _choice(name: str, query: str) -> Json:
    return {"type": "query", "name": name, "label": name.title(), "query": query, "refresh": _ON_LOAD}


def _hidden(name: str, query: str) -> Json:
    """Kept out of the URL, where a bookmark or a link would pin an old value."""
    unseen = {"hide": _HIDDEN, "skipUrlSync": True}
    return {"type": "query", "name": name, "query": query, "refresh": _ON_EACH_REFRESH} | unseen


def _opening_on(id_: str | None) -> Json:
    return {} if id_ is None else {"current": {"text": encode_id(id_), "value": encode_id(id_)}}
