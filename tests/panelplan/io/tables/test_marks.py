"""Rows that a lab has struck out, hidden or set apart are read, and a warning says so."""

import re
import zipfile

import pytest
from openpyxl import Workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from panelplan import read_design, read_lab
from panelplan.io.sheets.markers import read_marker_list
from panelplan.io.sheets.studies import read_study
from panelplan.model.results.sheet_reading import SheetWarning

pytestmark = pytest.mark.filterwarnings("error::panelplan.model.results.sheet_reading.SheetWarning")
LAYOUTS = {
    "long design": (read_design, [["marker", "panel"], ["CD3", "A"], ["CD4", "A"], ["CD3", "B"], ["CD19", "B"]]),
    "lists": (read_design, [["Panel 1", "Panel 2"], ["CD3", "CD3"], ["CD4", "CD19"]]),
    "inventory": (lambda path: read_lab(inventory=path), [["marker", "tag"], ["CD3", "170Er"], ["CD4", "145Nd"]]),
    "markers": (read_marker_list, [["CD3"], ["CD8"], ["CD4"]]),
}


def workbook(rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    return book, book.active


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("mark", ["font", "part", "row", "column"])
def test_what_is_struck_or_hidden_is_named(tmp_path, layout, mark):
    read, rows = LAYOUTS[layout]
    book, sheet = workbook(rows)
    book.save(path := tmp_path / "book.xlsx")
    read(path)
    if mark == "font":
        sheet["A3"].font = Font(strike=True)
    elif mark == "part":
        sheet["A3"] = CellRichText("CD", TextBlock(InlineFont(strike=True), "4"))
    else:
        (sheet.row_dimensions[3] if mark == "row" else sheet.column_dimensions["A"]).hidden = True
    book.save(path)
    words = {"row": "hidden row 3", "column": "hidden column A"}.get(mark, r"struck-through text in row 3 \('CD4'\)")
    with pytest.warns(SheetWarning, match=words):
        read(path)


def test_marks_on_what_is_not_read_raise_no_alarm(tmp_path):
    book, sheet = workbook([["marker", "tag", "notes"], ["CD3", "170Er", "titrate"], ["DNA1", "191Ir"]])
    sheet["C2"].font = sheet["A3"].font = sheet["A9"].font = Font(strike=True)
    sheet.column_dimensions["C"].hidden = sheet.row_dimensions[3].hidden = sheet.row_dimensions[8].hidden = True
    book.save(tmp_path / "book.xlsx")
    assert len(read_lab(inventory=tmp_path / "book.xlsx").conjugates) == 1


def test_a_struck_run_among_the_shared_texts_as_excel_stores_it(tmp_path):
    book, _ = workbook([["CD3"], ["CD8"], ["CD4"]])
    book.save(tmp_path / "plain.xlsx")
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet, types = "xl/worksheets/sheet1.xml", "[Content_Types].xml"
    parts[sheet], times = re.subn('t="inlineStr"><is><t>CD8</t></is>', 't="s"><v>0</v>', parts[sheet])
    assert times == 1
    parts["xl/sharedStrings.xml"] = f'<sst xmlns="{SHEET_MAIN_NS}"><si><r><rPr><strike/></rPr><t>CD8</t></r></si></sst>'
    listed = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{SHARED_STRINGS}"/></Types>'
    parts[types] = parts[types].replace("</Types>", listed)
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    with pytest.warns(SheetWarning, match="struck-through text in row 2 "):
        read_marker_list(tmp_path / "book.xlsx")


def test_marks_in_opendocument(tmp_path):
    kinds = ("office", "table", "text", "style")
    spaces = " ".join(f'xmlns:{kind}="urn:oasis:names:tc:opendocument:xmlns:{kind}:1.0"' for kind in kinds)
    rows = "".join(
        f'<table:table-row table:number-rows-repeated="{repeats}"><table:table-cell table:style-name="{style}">'
        f"<text:p>{marker}</text:p></table:table-cell></table:table-row>"
        for marker, style, repeats in (("CD3", "plain", 1), ("CD4", "gone", 2))
    )
    with zipfile.ZipFile(tmp_path / "book.ods", "w") as archive:
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><style:style style:name="gone"><style:text-properties '
            'style:text-line-through-style="solid"/></style:style><table:table table:name="S"><table:table-column '
            f'table:visibility="collapse"/>{rows}</table:table></office:document-content>',
        )
    with pytest.warns(SheetWarning) as said:
        assert read_marker_list(tmp_path / "book.ods") == ("CD3", "CD4")
    words = " ".join(str(warning.message) for warning in said)
    assert "hidden column A" in words and "struck-through text in rows 2-3 " in words


@pytest.mark.parametrize(
    ("header", "usual", "odd"),
    [("Include", "yes", "no"), ("Notes", "", "removed"), ("Discarded", "", "2024-03-01"), ("Date finished", "", "May")],
)
def test_a_column_that_sets_rows_apart_is_named(saved, header, usual, odd):
    rows = f"A,CD3,170Er,{usual}\nA,CD4,145Nd,{odd}\nB,CD3,170Er,{usual}\nB,CD19,142Nd,{usual}\n"
    with pytest.warns(SheetWarning, match=f"'{header}'. may hold"):
        read_design(saved(f"panel,marker,tag,{header}\n{rows}"))
    with pytest.warns(SheetWarning, match=f"'{header}'. may hold"):
        read_lab(inventory=saved(f"marker,tag,{header}\nCD3,170Er,{usual}\nCD4,145Nd,{odd}\n"))
    with pytest.warns(SheetWarning, match=f"whatever '{header}' says"):
        read_study(saved(f"file,sample,{header}\na.fcs,s,{usual}\nb.fcs,s,{odd}\n"))


def test_the_flags_of_an_analysis_set_no_row_apart(saved):
    assert read_design(saved("marker,tag,keep\nCD3,170Er,1\nCD4,145Nd,0\n")).markers == ("CD3", "CD4")
