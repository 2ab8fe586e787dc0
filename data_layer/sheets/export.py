"""A schedule as a table, and as a list to print for each line."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.worksheet.properties import PageSetupProperties

from data_layer.sheets.spelling import spell_id
from data_layer.sheets.writing import Table, Value, add_sheet, put, saved, to_csv, to_workbook
from data_layer.state.revisions import Revision
from plant_model.clock import hours_after, ms_at, to_datetime, to_ms
from plant_model.problem import Problem
from plant_model.schedule import DECIMALS, Task
from plant_model.setups import with_setups

_COLUMNS = ("workshop", "line", "order", "set", "layer", "model", "length_m")
_TIMES = ("setup_start", "start", "end")
_PRINTED = ("No.", "Order", "Set", "Layer", "Model", "Length (m)", "Die change", "Start", "End", "Done")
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
    start: float
    end: float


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
            begin = setup.begin if setup else task.start
            jobs.append(Job(task.line, *task.key, *product, begin, task.start, task.end))
        origin_ms = to_ms(problem.starts_at) if problem.starts_at else None
        return cls(problem, spell_id(problem.name), origin_ms, jobs)

    @classmethod
    def of_revision(cls, plant: Problem, revision: Revision) -> "Timetable":
        jobs = []
        for slot in revision.slots:
            times = (
                hours_after(revision.issued_ms, ms)
                for ms in (slot.setup_start_ms, slot.start_ms, slot.end_ms)
            )
            jobs.append(Job(slot.line, *slot.key, slot.model, slot.length_m, *times))
        return cls(plant, f"{spell_id(plant.name)}, revision {revision.number}", revision.issued_ms, jobs)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.plant.timezone or "UTC")

    def by_line(self) -> dict[str, list[Job]]:
        queues: dict[str, list[Job]] = {line: [] for line in self.plant.line_by_id}
        for job in sorted(self.jobs, key=lambda job: job.start):
            queues[job.line].append(job)
        return queues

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
        _add_list(workbook, _free_title(line, taken), timetable, line, jobs)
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
        )
        for line, jobs in timetable.by_line().items()
        for job in jobs
    ]
    return Table("schedule", (*_COLUMNS, *(_TIMES if dated else ()), *(f"{t}_hours" for t in _TIMES)), rows)


def _add_list(workbook: Workbook, title: str, timetable: Timetable, line: str, jobs: list[Job]) -> None:
    rows = [
        (
            number,
            spell_id(job.order),
            job.set,
            job.layer,
            spell_id(job.model),
            round(job.length_m, 1),
            timetable.shown(job.setup_start) if job.setup_start < job.start else None,
            timetable.shown(job.start),
            timetable.shown(job.end),
            None,
        )
        for number, job in enumerate(jobs, 1)
    ]
    sheet = add_sheet(workbook, Table(title, _PRINTED, rows), _HEADER_ROW)
    times = "hours from the start" if timetable.origin_ms is None else f"in {timetable.zone}"
    put(sheet, 1, 1, f"Line {spell_id(line)}, workshop {spell_id(timetable.plant.workshop_of[line].id)}")
    put(sheet, 2, 1, f"{timetable.title}. " + (f"Times are {times}." if jobs else "Nothing is scheduled."))
    sheet["A1"].font = Font("Calibri", 16, bold=True)
    rule = Side("thin", color="999999")
    boxed = Border(left=rule, right=rule, top=rule, bottom=rule)
    centred = Alignment(horizontal="center", vertical="center", shrink_to_fit=True)
    for number, cells in enumerate(sheet.iter_rows(min_row=_HEADER_ROW), _HEADER_ROW):
        sheet.row_dimensions[number].height = 22  # Room to tick a row off.
        for cell in cells:
            cell.border, cell.alignment = boxed, centred
    for letter, least in zip("BEGHI", (20, 14, 19, 19, 19), strict=True):
        sheet.column_dimensions[letter].width = max(sheet.column_dimensions[letter].width, least)
    _set_up_printing(workbook, title, _HEADER_ROW)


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
