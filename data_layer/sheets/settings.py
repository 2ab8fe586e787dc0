"""How to read what a spreadsheet leaves open."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from data_layer.sheets.layout import ORDERS
from data_layer.sheets.values import DateOrder, DecimalMark
from plant_model.errors import unknown
from plant_model.fields import Id
from plant_model.parsing import Document

Tolerance = Annotated[float, Field(ge=0, le=10_000)]


def _known_code_page(name: str) -> str:
    try:
        b"text".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not a code page, such as windows-1252 or gb18030") from None
    return name


def _listed(headings: object) -> object:
    return ([headings] if headings else []) if isinstance(headings, str) else headings


def _of_orders(columns: dict[str, list[str]]) -> dict[str, list[str]]:
    for column, headings in columns.items():
        if column not in ORDERS.columns:
            raise ValueError(unknown("column", column, ORDERS.columns))
        if not headings and column in ORDERS.required:
            raise ValueError(f"{column} needs a heading")
        if headings[1:] and column != "order":
            raise ValueError(f"{column} takes one heading; only order can be made of several")
    return columns


Columns = Annotated[
    dict[str, Annotated[list[Id], Field(max_length=8), BeforeValidator(_listed)]], AfterValidator(_of_orders)
]


class Sheets(Document):
    """The `[sheets]` table. What is None is taken from the file, which is refused if it leaves doubt."""

    encoding: Annotated[str, AfterValidator(_known_code_page)] | None = None
    """The code page of CSV files that are not Unicode."""
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    early_hours: Tolerance | None = None
    """How long before a single due date satisfaction starts to rise. None: early is fine."""
    late_hours: Tolerance = 48.0
    """How long after a single due date satisfaction reaches 0."""
    columns: Columns = {}
    """The file's own headings, by our column of orders. With none, the column is not read."""
