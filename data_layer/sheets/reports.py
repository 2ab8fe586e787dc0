"""Reports and records as workbooks. Times are on the plant's clock, and shares are from 0 to 1."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any

from data_layer.production.coil_records import Certificate, CoilRecord
from data_layer.production.delivery import Delivery, OrderDelivery
from data_layer.production.handover import Handover, MovedOrder, NextWork, ShiftCoil, Trouble
from data_layer.production.oee import Effectiveness, LineOee, Loss
from data_layer.production.tracing import LotTrace, TracedCoil
from data_layer.sheets.spelling import spell_id
from data_layer.sheets.writing import Table, Value, saved, to_workbook
from plant_model.clock import to_datetime
from plant_model.problem import Problem

Row = Mapping[str, Any]
Sheet = tuple[str, Sequence[str], Iterable[Row]]
"""A name, the columns, and rows that have at least those keys."""

_INSTANTS = {"from", "to", "start", "end", "due", "finished", "was", "completion"}
_DECIMALS = 4


def _names(kind: type) -> list[str]:
    return [field.name for field in fields(kind)]


_FIGURES = [name for name in _names(Effectiveness) if name != "losses"]


def workbook(plant: Problem, about: Row, sheets: Iterable[Sheet]) -> bytes:
    """`about` becomes the last sheet. Its `remarks` are a list, with a row for each."""
    zone = plant.zone

    def cell(name: str, value: Any) -> Value:
        if value is None or isinstance(value, bool):
            return None if value is None else "yes" if value else "no"
        if name in _INSTANTS or name.endswith("_at"):
            return to_datetime(value).astimezone(zone)
        if isinstance(value, list):
            value = ", ".join(map(str, value))
        return (spell_id(value) if value else None) if isinstance(value, str) else round(value, _DECIMALS)

    tables = [
        Table(name, columns, [[cell(column, row.get(column)) for column in columns] for row in rows])
        for name, columns, rows in sheets
    ]
    facts = {"plant": plant.name, "timezone": zone.key, **about}
    pairs = [*(("remark", text) for text in facts.pop("remarks", ())), *facts.items()]
    about_table = Table("About", ("name", "value"), [[name, cell(name, value)] for name, value in pairs])
    return saved(to_workbook([*tables, about_table]))


def _sheet(name: str, kind: type, items: Iterable[object]) -> Sheet:
    return name, _names(kind), map(vars, items)


def oee_sheets(lines: Sequence[LineOee]) -> list[Sheet]:
    shifts = [(each.line, shift) for each in lines for shift in each.shifts]
    return [
        ("OEE", ["line", *_FIGURES, "from_reports"], map(vars, lines)),
        (
            "Losses",
            ["line", *_names(Loss)],
            [{"line": e.line} | vars(loss) for e in lines for loss in e.losses],
        ),
        ("By shift", ["line", "shift", *_FIGURES], [{"line": line} | vars(shift) for line, shift in shifts]),
        (
            "Losses by shift",
            ["line", "shift", *_names(Loss)],
            [{"line": line, "shift": s.shift} | vars(loss) for line, s in shifts for loss in s.losses],
        ),
    ]


def delivery_sheets(delivery: Delivery) -> list[Sheet]:
    totals = [name for name in _names(Delivery) if name != "items"]
    return [_sheet("Orders", OrderDelivery, delivery.items), ("Totals", totals, [vars(delivery)])]


def handover_sheets(handover: Handover) -> list[Sheet]:
    return [
        _sheet("Made", ShiftCoil, handover.made),
        _sheet("Went wrong", Trouble, handover.troubles),
        _sheet("Orders moved", MovedOrder, handover.moved),
        _sheet("Next", NextWork, handover.next),
        *oee_sheets(handover.lines)[:2],
    ]


def trace_sheets(trace: LotTrace) -> list[Sheet]:
    return [
        _sheet("Coils", TracedCoil, trace.items),
        ("Coils without lots", ["id"], [{"id": id_} for id_ in trace.coils_without_lots]),
    ]


def certificate_sheets(certificate: Certificate) -> list[Sheet]:
    coils = certificate.coils

    def of_coils(name: str, columns: str, rows_of: Callable[[CoilRecord], Iterable[Row]]) -> Sheet:
        rows = [{"coil": coil.id, "layer": coil.layer, **row} for coil in coils for row in rows_of(coil)]
        return name, ["coil", "layer", *columns.split()], rows

    facts = "line die start end length_m metres measured grade note released_by released_at released_from"
    spreads = " ".join(f"{part}_{each}_c" for part in ("mold", "oven") for each in ("low", "mean", "high"))
    return [
        of_coils("Coils", facts, _facts),
        of_coils("Missing", "text", lambda coil: ({"text": text} for text in coil.missing)),
        of_coils("Lots", "material lot from_m to_m entered_at entered_by", _lots),
        of_coils("Temperatures", "part lower_limit_c upper_limit_c low_c high_c verdict outside", _checks),
        of_coils("Stops", "at_m start end reason", lambda coil: map(vars, coil.stops)),
        of_coils("Sections", f"from_m to_m start end speed_m_per_min {spreads}", _sections),
        of_coils("Corrections", "corrected_at text", _corrections),
    ]


def _facts(coil: CoilRecord) -> Iterator[Row]:
    release = coil.release
    signed = (
        {"released_by": release.by, "released_at": release.at, "released_from": release.was}
        if release
        else {}
    )
    yield vars(coil) | signed


def _lots(coil: CoilRecord) -> Iterator[Row]:
    return (vars(use) | {"lot": lot} for use in coil.lots for lot in use.lots)


def _checks(coil: CoilRecord) -> Iterator[Row]:
    for check in coil.temperatures:
        lower, upper = check.limits_c or (None, None)
        outside = [f"{each.from_m:g} to {each.to_m:g} m" for each in check.outside]
        yield vars(check) | {"lower_limit_c": lower, "upper_limit_c": upper, "outside": outside}


def _sections(coil: CoilRecord) -> Iterator[Row]:
    for section in coil.sections:
        spreads = {"mold": section.mold, "oven": section.oven}
        seen = {
            f"{part}_{name}": c for part, each in spreads.items() if each for name, c in vars(each).items()
        }
        yield vars(section) | seen


def _corrections(coil: CoilRecord) -> Iterator[Row]:
    return ({"corrected_at": each.at, "text": each.text} for each in coil.corrections)
