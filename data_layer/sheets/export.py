"""A schedule as a table, and as a list to print for each line and each crew."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties

from data_layer.sheets.spelling import spell_id
from data_layer.sheets.writing import Table, Value, add_sheet, put, saved, to_csv, to_workbook
from data_layer.state.revisions import Revision
from plant_model.clock import hours_after, ms_at, to_datetime, to_ms
from plant_model.problem import Crew, Problem
from plant_model.schedule import DECIMALS, Task
from plant_model.setups import with_setups

_COLUMNS = ("workshop", "line", "order", "set", "layer", "model", "length_m")
_TIMES = ("setup_start", "start", "end")
_PRINTED = (
    "No.",
    "Order",
    "Set",
    "Layer",
    "Model",
    "Length (m)",
    "Die change",
    "Die ready",
    "Start",
    "End",
    "Done",
)
_PRINTED_SETUPS = ("No.", "Workshop", "Line", "Model", "For order", "Start", "End", "Coil starts", "Done")
_LEAST_WIDTHS = {"Order": 20, "Model": 14, **dict.fromkeys(("Die change", "Die ready", "Start", "End"), 19)}
_HEADER_ROW = 4
_LONGEST_TITLE = 31


class Job(NamedTuple):
    """A task with all that its line needs to know. Times are hours."""

    line: str
    order: str
    set: int
    layer: int
    model: str
    length_m: float
    setup_start: float
    setup_end: float
    start: float
    end: float

    @property
    def has_setup(self) -> bool:
        return self.setup_start < self.setup_end


@dataclass(frozen=True)
class Timetable:
    plant: Problem
    title: str
    origin_ms: int | None
    """Hour 0. Without it, times stay hours."""
    jobs: Sequence[Job]

    @classmethod
    def of_tasks(cls, problem: Problem, tasks: Iterable[Task]) -> "Timetable":
        jobs = []
        for task, setup in with_setups(problem, tasks):
            product = problem.order_by_id[task.order].model, problem.layer_of(task.key).length_m
            span = (setup.begin, setup.end) if setup else (task.start, task.start)
            jobs.append(Job(task.line, *task.key, *product, *span, task.start, task.end))
        origin_ms = to_ms(problem.starts_at) if problem.starts_at else None
        return cls(problem, spell_id(problem.name), origin_ms, jobs)

    @classmethod
    def of_revision(cls, plant: Problem, revision: Revision) -> "Timetable":
        jobs = []
        for slot in revision.slots:
            setup_end_ms = slot.start_ms if slot.setup_end_ms is None else slot.setup_end_ms
            times = (
                hours_after(revision.issued_ms, ms)
                for ms in (slot.setup_start_ms, setup_end_ms, slot.start_ms, slot.end_ms)
            )
            jobs.append(Job(slot.line, *slot.key, slot.model, slot.length_m, *times))
        return cls(plant, f"{spell_id(plant.name)}, revision {revision.number}", revision.issued_ms, jobs)

    @property
    def zone(self) -> ZoneInfo:
        return self.plant.zone

    def by_line(self) -> dict[str, list[Job]]:
        queues: dict[str, list[Job]] = {line: [] for line in self.plant.line_by_id}
        for job in sorted(self.jobs, key=lambda job: job.start):
            queues[job.line].append(job)
        return queues

    def crew_for(self, job: Job) -> Crew | None:
        return self.plant.crew_of[job.line] if job.has_setup else None

    def shown(self, hours: float) -> Value:
        """On the plant's clocks, to the second."""
        if self.origin_ms is None:
            return round(hours, 2)
        moment = to_datetime(ms_at(self.origin_ms, hours)) + timedelta(milliseconds=500)
        return moment.replace(microsecond=0).astimezone(self.zone)


def schedule_csv(timetable: Timetable) -> bytes:
    return to_csv(_whole(timetable))


def schedule_workbook(timetable: Timetable) -> bytes:
    workbook = to_workbook([_whole(timetable)])
    whole = workbook.worksheets[0]
    whole.auto_filter.ref = whole.dimensions
    _set_up_printing(workbook, whole.title, 1)
    taken = {whole.title, "history"}  # Excel keeps the second for itself.
    for line, jobs in timetable.by_line().items():
        heading = f"Line {spell_id(line)}, workshop {spell_id(timetable.plant.workshop_of[line].id)}"
        _add_list(workbook, timetable, heading, _line_list(_free_title(line, taken), timetable, jobs))
    for crew in timetable.plant.crews:
        table = _crew_list(_free_title(f"Crew {crew.id}", taken), timetable, crew)
        _add_list(workbook, timetable, f"Setups of crew {spell_id(crew.id)}", table)
    return saved(workbook)


def _whole(timetable: Timetable) -> Table:
    dated = timetable.origin_ms is not None
    rows = [
        (
            *map(spell_id, (timetable.plant.workshop_of[line].id, line, job.order)),
            job.set,
            job.layer,
            spell_id(job.model),
            job.length_m,
            *(timetable.shown(getattr(job, time)) for time in _TIMES if dated),
            *(round(getattr(job, time), DECIMALS) + 0.0 for time in _TIMES),
            *([timetable.shown(job.setup_end)] if dated else []),
            round(job.setup_end, DECIMALS) + 0.0,
            spell_id(crew.id) if (crew := timetable.crew_for(job)) else None,
        )
        for line, jobs in timetable.by_line().items()
        for job in jobs
    ]
    times = (*(_TIMES if dated else ()), *(f"{time}_hours" for time in _TIMES))
    # These come last, so that programs which count the columns of release 0.1.0 keep working.
    of_setup = (*(["setup_end"] if dated else []), "setup_end_hours", "crew")
    return Table("schedule", (*_COLUMNS, *times, *of_setup), rows)


def _line_list(title: str, timetable: Timetable, jobs: list[Job]) -> Table:
    rows = [
        (
            number,
            spell_id(job.order),
            job.set,
            job.layer,
            spell_id(job.model),
            round(job.length_m, 1),
            timetable.shown(job.setup_start) if job.has_setup else None,
            timetable.shown(job.setup_end) if job.has_setup else None,
            timetable.shown(job.start),
            timetable.shown(job.end),
            None,
        )
        for number, job in enumerate(jobs, 1)
    ]
    return Table(title, _PRINTED, rows)


def _crew_list(title: str, timetable: Timetable, crew: Crew) -> Table:
    jobs = (job for job in timetable.jobs if timetable.crew_for(job) is crew)
    rows = [
        (
            number,
            *map(spell_id, (timetable.plant.workshop_of[job.line].id, job.line, job.model, job.order)),
            *map(timetable.shown, (job.setup_start, job.setup_end, job.start)),
            None,
        )
        for number, job in enumerate(sorted(jobs, key=lambda job: job.setup_start), 1)
    ]
    return Table(title, _PRINTED_SETUPS, rows)


def _add_list(workbook: Workbook, timetable: Timetable, heading: str, table: Table) -> None:
    sheet = add_sheet(workbook, table, _HEADER_ROW)
    times = "hours from the start" if timetable.origin_ms is None else f"in {timetable.zone}"
    put(sheet, 1, 1, heading)
    put(
        sheet,
        2,
        1,
        f"{timetable.title}. " + (f"Times are {times}." if table.rows else "Nothing is scheduled."),
    )
    sheet["A1"].font = Font("Calibri", 16, bold=True)
    rule = Side("thin", color="999999")
    boxed = Border(left=rule, right=rule, top=rule, bottom=rule)
    centred = Alignment(horizontal="center", vertical="center", shrink_to_fit=True)
    for number, cells in enumerate(sheet.iter_rows(min_row=_HEADER_ROW), _HEADER_ROW):
        sheet.row_dimensions[number].height = 22  # Room to tick a row off.
        for cell in cells:
            cell.border, cell.alignment = boxed, centred
    for at, name in enumerate(table.columns, 1):
        column = sheet.column_dimensions[get_column_letter(at)]
        column.width = max(column.width, _LEAST_WIDTHS.get(name, 0))
    _set_up_printing(workbook, table.name, _HEADER_ROW)


def _set_up_printing(workbook: Workbook, title: str, header_row: int) -> None:
    sheet = workbook[title]
    sheet.page_setup.orientation = "landscape"
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = 1, 0
    sheet.print_title_rows = f"1:{header_row}"
    if sheet.oddFooter is not None:
        sheet.oddFooter.center.text = "Page &P of &N"


def _free_title(line: str, taken: set[str]) -> str:
    """A sheet's name is short, lacks some characters, and differs from the others in more than case."""
    stem = re.sub(r"[^\w .-]|[^\x00-\uffff]", "_", line).strip() or "line"
    title, number = stem[:_LONGEST_TITLE], 1
    while title.lower() in taken:
        number += 1
        title = f"{stem[: _LONGEST_TITLE - 7]} ({number})"
    taken.add(title.lower())
    return title
