"""What the routes work with."""

from collections.abc import Callable
from dataclasses import KW_ONLY, InitVar, dataclass, field
from typing import Annotated, Any

from fastapi import Depends, Request
from prometheus_client.registry import Collector

from application_layer.api.security.throttle import Throttle
from application_layer.planning.loop import PlanningLoop
from application_layer.planning.quote_keeping import QuoteBook
from application_layer.planning.replanner import Replanner, Search
from application_layer.planning.what_if import WhatIfs
from data_layer.live import LivePlant
from data_layer.sheets.settings import Sheets
from data_layer.timeseries import TimeSeries


@dataclass
class Backend:
    plant: LivePlant
    series: TimeSeries
    replanner: Replanner
    loop: PlanningLoop
    is_subscribed: Callable[[], bool]
    metrics: Collector
    _: KW_ONLY
    sheets: Sheets = field(default_factory=Sheets)
    """How to read an uploaded file, where the request does not say."""
    inject: Callable[[dict[str, Any]], None] | None = None
    """In the demo only: makes a scenario event happen now."""
    throttle: Throttle = field(default_factory=Throttle)
    spare_search: InitVar[Search | None] = None
    """For what-ifs, so that the live search never waits for one. Without it they share the replanner's."""
    what_if_throttle: Throttle = field(default_factory=Throttle)

    def __post_init__(self, spare_search: Search | None) -> None:
        self.quotes = QuoteBook(self.plant, self.replanner.planning)
        self.what_ifs = WhatIfs(self.plant, self.replanner.planning, spare_search or self.replanner.search)


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


BackendDep = Annotated[Backend, Depends(_backend)]
