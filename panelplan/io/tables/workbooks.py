"""The filled cells of xlsx, xls and ods workbooks, judged for size before they are parsed."""

import io
import warnings
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import Element, iterparse

from panelplan.errors import InputError
from panelplan.io.tables.sizes import MAX_SPAN, Size, check_span
from panelplan.io.tables.text import MAX_TEXT_CHARACTERS, open_bytes
from panelplan.io.tables.workbook_marks import Marks, XlsxStrikes, has_ods_style, is_struck_ods_style

Span = tuple[int, int, int, int]
"""The first row and column of merged cells and the last, from 0."""

_XML_BYTES_PER_CELL = 64  # what a workbook may expand to, for each cell that it may hold
_CHUNK_BYTES = 1 << 20  # no text in a workbook is this long: Excel's cells hold 32,767 characters
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"
_TABLE, _OFFICE, _TEXT = _ODS % "table", _ODS % "office", _ODS % "text"


@dataclass
class Worksheet:
    """The values of each filled row, by its place from 0. ``unsaved`` holds formulas with no stored result."""

    title: str
    hidden: bool = False
    rows: dict[int, list[Any]] = field(default_factory=dict)
    merged: list[Span] = field(default_factory=list)
    marks: Marks = field(default_factory=Marks)
    unsaved: set[tuple[int, int]] = field(default_factory=set)
    width: int = 0
    height: int = 0


class _Book:
    """Gathers worksheets, and refuses them once they span too much together."""

    def __init__(self, name: str, size: Size) -> None:
        self.name, self.size = name, size
        self.sheets: list[Worksheet] = []
        self._span = self._rows = self._cells = 0

    def add(self, title: str, hidden: bool) -> Worksheet:
        self._span += self.sheets[-1].height * self.sheets[-1].width if self.sheets else 0
        self.sheets.append(Worksheet(title, hidden))
        return self.sheets[-1]

    def put(self, i: int, values: dict[int, Any]) -> None:
        """Store row ``i`` of the last worksheet, from the value in each column."""
        if not (values := {j: value for j, value in values.items() if value is not None and value != ""}):
            return
        sheet, width = self.sheets[-1], max(values) + 1
        sheet.height, sheet.width = max(sheet.height, i + 1), max(sheet.width, width)
        self._rows, self._cells = self._rows + 1, self._cells + len(values)
        check_span(self.name, sheet.height, sheet.width)
        self.size.check(self.name, rows=max(self._rows, sheet.height), cells=self._cells)
        if self._span + sheet.height * sheet.width > MAX_SPAN:
            raise InputError(f"{self.name} has over {MAX_SPAN:,} cells in all; keep only the worksheets needed.")
        sheet.rows[i] = [values.get(j) for j in range(width)]


def read_workbook(path: str | Path, size: Size) -> list[Worksheet]:
    """Every worksheet. A formula gives the result that was saved with it."""
    book = _Book(str(path), size)
    with open_bytes(path) as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of each style and extension that it does not keep
        try:
            zipped = stream.read(2) == b"PK"
            stream.seek(0)
            if not zipped or not isinstance(stream, io.BufferedReader):  # an xls file, or a compressed workbook
                stream = io.BytesIO(stream.read(MAX_TEXT_CHARACTERS + 1))
                if stream.getbuffer().nbytes > MAX_TEXT_CHARACTERS:
                    raise InputError(f"{path} is over {MAX_TEXT_CHARACTERS // 10**6} MB; save it as CSV.")
            (_read_zipped if zipped else _read_xls)(stream, book)
        except InputError:
            raise
        except Exception as error:  # the libraries pass on whatever their zip and XML parsers raise
            raise InputError(
                f"{path} is cut off, has a password or is no xlsx, xls or ods workbook ({error}); save or unzip it."
            ) from None
    return book.sheets


def _read_zipped(stream: IO[bytes], book: _Book) -> None:
    archive = zipfile.ZipFile(stream)
    _check_expansion(archive, book)
    if "content.xml" in archive.namelist():
        with archive.open("content.xml") as content:
            _read_ods(content, book)
    else:
        _read_xlsx(stream, archive, book)


def _check_expansion(archive: zipfile.ZipFile, book: _Book) -> None:
    """Count bytes and filled cells in the unpacked XML, which is a hundred times quicker than parsing it."""
    members = [member for member in archive.infolist() if member.filename.endswith((".xml", ".rels"))]
    tables = [member for member in members if "worksheets/" in member.filename or member.filename == "content.xml"]
    in_tables = sum(member.file_size for member in tables)
    beside = sum(member.file_size for member in members) - in_tables
    for found, most in ((in_tables, _XML_BYTES_PER_CELL * book.size.cells), (beside, MAX_TEXT_CHARACTERS)):
        if found > most:
            raise InputError(
                f"{book.name} unpacks to over {most // 10**6:,} MB, which is the limit; {book.size.remedy}."
            )
    cells = strings = 0
    for member in members:
        with archive.open(member) as part:
            while chunk := part.read(_CHUNK_BYTES):
                cells += chunk.count(b"</c>") + chunk.count(b"</table:table-cell>")
                strings += chunk.count(b"</si>")
                book.size.check(book.name, cells=max(cells, strings))
                if len(chunk) == _CHUNK_BYTES and b"<" not in chunk:
                    raise InputError(f"{book.name} has a cell of over 1 MB; it is damaged. Save it again.")


def _read_xlsx(stream: IO[bytes], archive: zipfile.ZipFile, book: _Book) -> None:
    """openpyxl's own row reader pads every row and drops merged cells, so its parser is called directly."""
    import openpyxl
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Element) -> dict[str, Any]:
            cell = super().parse_cell(element)
            if cell["value"] is None and element.get("t") != "str" and element.find(FORMULA_TAG) is not None:
                book.sheets[-1].unsaved.add((cell["row"] - 1, cell["column"] - 1))
            if cell["value"] is not None and strikes.covers(element):
                book.sheets[-1].marks.struck.add((cell["row"] - 1, cell["column"] - 1))
            return cell

    workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    strikes = XlsxStrikes(workbook, archive)
    for source in workbook.worksheets:
        sheet = book.add(source.title, source.sheet_state != "visible")
        with source._get_source() as xml:
            dates = {"epoch": workbook.epoch, "date_formats": workbook._date_formats}
            parser = Parser(xml, source._shared_strings, data_only=True, **dates)
            for number, cells in parser.parse():
                book.put(number - 1, {cell["column"] - 1: cell["value"] for cell in cells})
                if parser.row_dimensions.pop(str(number), {}).get("hidden") in ("1", "true"):
                    sheet.marks.hidden_rows.add(number - 1)
        for run in parser.column_dimensions.values():
            if run.get("hidden") in ("1", "true"):
                sheet.marks.hidden_columns.append(range(int(run["min"]) - 1, int(run.get("max", run["min"]))))
        for span in parser.merged_cells.mergeCell if parser.merged_cells else ():
            sheet.merged.append((span.min_row - 1, span.min_col - 1, span.max_row - 1, span.max_col - 1))


def _read_xls(stream: IO[bytes], book: _Book) -> None:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, workbook.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    workbook = xlrd.open_workbook(
        file_contents=stream.read(), formatting_info=True, ragged_rows=True, on_demand=True, logfile=io.StringIO()
    )
    struck = {k for k, style in enumerate(workbook.xf_list) if workbook.font_list[style.font_index].struck_out}
    for position in range(workbook.nsheets):
        source = workbook.sheet_by_index(position)
        sheet = book.add(source.name, bool(source.visibility))
        for i in range(source.nrows):
            book.put(i, {j: value(cell) for j, cell in enumerate(source.row(i))})
            if struck:
                sheet.marks.struck |= {(i, j) for j, cell in enumerate(source.row(i)) if cell.xf_index in struck}
        sheet.merged = [(top, left, below - 1, beyond - 1) for top, below, left, beyond in source.merged_cells]
        sheet.marks.hidden_columns = [range(j, j + 1) for j, column in source.colinfo_map.items() if column.hidden]
        sheet.marks.hidden_rows = {i for i, row in source.rowinfo_map.items() if row.hidden}
        workbook.unload_sheet(position)


def _read_ods(content: IO[bytes], book: _Book) -> None:
    """OpenDocument stores a run of like rows or cells once, with a count; an empty run is never laid out."""
    hidden_styles, struck_styles, i, j = set(), set(), 0, 0
    for event, element in iterparse(content, ("start", "end")):
        if event == "start":
            if element.tag == f"{_TABLE}table":
                book.add(element.get(f"{_TABLE}name", ""), element.get(f"{_TABLE}style-name") in hidden_styles)
                i = j = 0
        elif element.tag == f"{_ODS % 'style'}style":
            if any(child.get(f"{_TABLE}display") == "false" for child in element):
                hidden_styles.add(element.get(f"{_ODS % 'style'}name"))
            if is_struck_ods_style(element):
                struck_styles.add(element.get(f"{_ODS % 'style'}name", ""))
        elif element.tag == f"{_TABLE}table-column":
            first, j = j, j + int(element.get(f"{_TABLE}number-columns-repeated", 1))
            if element.get(f"{_TABLE}visibility") == "collapse":
                book.sheets[-1].marks.hidden_columns.append(range(first, j))
        elif element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            values, struck = _ods_cells(element, i, book, struck_styles)
            book.size.check(book.name, cells=repeats * len(values))
            for row in range(i, i + repeats) if values else ():
                book.put(row, values)
                book.sheets[-1].marks.struck |= {(row, column) for column in struck}
                if element.get(f"{_TABLE}visibility") in ("collapse", "filter"):
                    book.sheets[-1].marks.hidden_rows.add(row)
            i += repeats
            element.clear()


def _ods_cells(row: Element, i: int, book: _Book, struck_styles: set[str]) -> tuple[dict[int, Any], list[int]]:
    """A row's values by column, and the columns that are struck through."""
    values: dict[int, Any] = {}
    struck: list[int] = []
    j = 0
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        down, across = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) or 1 for way in ("rows", "columns"))
        if down > 1 or across > 1:
            book.sheets[-1].merged.append((i, j, i + down - 1, j + across - 1))
        if (value := _ods_value(cell)) != "" and cell.tag == f"{_TABLE}table-cell":
            book.size.check(book.name, cells=j + repeats)
            if struck_styles and has_ods_style(cell, struck_styles):
                struck += range(j, j + repeats)
            values |= dict.fromkeys(range(j, j + repeats), value)
        j += repeats
    return values, struck


def _ods_value(cell: Element) -> Any:
    if (number := cell.get(f"{_OFFICE}value")) is not None:
        return float(number)
    if stored := cell.get(f"{_OFFICE}date-value") or cell.get(f"{_OFFICE}boolean-value"):
        return stored.removesuffix("T00:00:00")
    for space in cell.iter(f"{_TEXT}s"):
        space.text = " "
    return " ".join("".join(line.itertext()) for line in cell.findall(f"{_TEXT}p"))
