"""A tiny plant as CSV text, and ways to read it."""

import io
from functools import partial
from pathlib import Path

import pytest
from openpyxl import Workbook

from data_layer.sheets.faults import Findings, SheetError
from data_layer.sheets.grids import csv_grid
from data_layer.sheets.problem_reader import read_problem
from data_layer.sheets.settings import Sheets

CASES = Path(__file__).parents[1] / "data_layer/sheets/cases"
ERP_COLUMNS = {"order": ["Order No.", "Item"], "model": "Material"}
TINY = {
    "plant": "setting,value\ntimezone,Europe/Berlin\nstarts_at,2027-03-27 00:00",
    "lines": "workshop,line\nW,A\nW,B",
    "layers": "model,layer,length_m,hours\nX,1,240,10\nY,1,240,10",
    "setups": "from,to,hours\nX,Y,3\nY,X,4",
    "orders": "order,model,quantity,due\nO,X,1,25",
}


def csv_book(files, encoding=None):
    encoded = {name: text.encode() if isinstance(text, str) else text for name, text in files.items()}
    return {name: partial(csv_grid, data, encoding) for name, data in encoded.items()}


def tiny(settings=None, book=None, **files):
    """The tiny plant, with some sheets replaced by CSV text or by those of a book."""
    sheets = Sheets(**settings or {})
    return read_problem(csv_book(TINY | files, sheets.encoding) | dict(book or {}), "tiny", sheets)[0]


def warnings(settings=None, **files):
    findings = Findings()
    read_problem(csv_book(TINY | files), "tiny", Sheets(**settings or {}), findings)
    return findings.warnings


def faults(settings=None, book=None, **files):
    with pytest.raises(SheetError) as refusal:
        tiny(settings, book, **files)
    return [str(fault) for fault in refusal.value.faults]


def workbook(*rows, title="orders", formats=None, merge=None):
    book = Workbook()
    book.active.title = title
    for row in rows:
        book.active.append(row)
    for cell, number_format in (formats or {}).items():
        book.active[cell].number_format = number_format
    if merge:
        book.active.merge_cells(merge)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
