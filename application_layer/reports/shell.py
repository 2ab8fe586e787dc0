"""Renders a report. Its template extends `shell.html`, which brings the styles and ECharts with it."""

from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from plant_model.clock import to_ms
from plant_model.problem import Problem


def calendar_of(problem: Problem) -> dict[str, Any] | None:
    """What `timeline.js` needs to give dates in place of hours."""
    if not problem.starts_at:
        return None
    return {"start_ms": to_ms(problem.starts_at), "zone": problem.zone.key}


def render(template: str, *, title: str, data: Mapping[str, Any], **context: Any) -> str:
    """One HTML page that needs no other file. Its scripts find `data` as `DATA`."""
    environment = Environment(loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    echarts = (files("application_layer") / "web/static/vendor/echarts.min.js").read_text(encoding="utf-8")
    return environment.get_template(template).render(
        title=title, data=data, echarts=Markup(echarts), **context
    )
