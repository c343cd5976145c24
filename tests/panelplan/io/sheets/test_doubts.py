"""Sheets that could be misread without a word."""

import json

import pytest

from commands import succeed
from panelplan import InputError, read_design, read_lab
from panelplan.io.sheets.populations import read_populations
from panelplan.io.sheets.reagents import read_catalogue
from panelplan.io.sheets.spectra import read_spectra
from panelplan.io.tables.choices import sheet_choices
from panelplan.model.results.sheet_reading import SheetWarning
from panelplan.names.markers import find_marker, marker_key


def gates(path):
    return [(each.name, each.gate, each.parent) for each in read_populations(path)]


def test_an_order_list_is_not_taken_for_the_whole_design(saved):
    with pytest.warns(SheetWarning, match="lacks every conjugate that is in stock"):
        read_design(saved('marker,tag,panels,tests\nCD3,170Er,"A, B",2\nCD4,145Nd,A,1\n'))


def test_an_inventorys_short_prefixes_name_the_marker():
    assert [find_marker(name, ["α-CD14", "aCD3", "hCD8a"]) for name in ("CD14", "CD3", "CD8")] == [
        "α-CD14",
        "aCD3",
        "hCD8a",
    ]
    assert len({marker_key(name) for name in ("hCD45", "mCD45")}) == 2


def test_a_panel_in_the_singular_and_the_plural(saved):
    with pytest.warns(SheetWarning, match="'T cell' and 'T cells' were read as two panels"):
        read_design(saved("panel,marker\nT cell,CD3\nT cells,CD4\nT cell,CD8\n"))


def test_a_place_still_to_be_decided_holds_no_marker(saved):
    assert read_design(saved("Metal,P1,P2\n170Er,CD3,CD3\n145Nd,TBD,CD19\n")).markers == ("CD3", "CD19")


def test_a_column_of_what_is_missing_is_the_reverse_of_stock(saved):
    with sheet_choices(column={"stock": "Missing"}):
        lab = read_lab(inventory=saved("marker,tag,Missing\nCD3,170Er,yes\nCD4,145Nd,no\n"))
    assert [conjugate.in_stock for conjugate in lab.conjugates] == [False, True]


def test_control_tubes(saved):
    with pytest.warns(SheetWarning, match="'FMO CD4' counted among the panels"):
        design = read_design(saved("Fluor,Tube 1,FMO CD4,Tube 3\nFITC,CD3,CD3,unstained\nPE,CD4,,\nAPC,CD8,CD8,\n"))
    assert design.markers == ("CD3", "CD4", "CD8")


@pytest.mark.parametrize("header", ["Population,Positive,Negative", "Cell type,Markers,Negative markers"])
def test_negative_markers_in_a_column_of_their_own(saved, header):
    found = gates(saved(f'{header}\nT,CD3+,"CD19, CD14-"\nB,CD19+,\nRest,,CD3\n'))
    assert [gate for _, gate, _ in found] == ["CD3+, CD19-, CD14-", "CD19+", "CD3-"]


def test_an_unread_column_of_gates_or_parents_is_named(saved):
    assert gates(saved("Population,Gate,Gated on\nT,CD3+,\nTh,CD4+,T\n"))[1] == ("Th", "CD4+", "T")
    with pytest.warns(SheetWarning, match="--column parent=Above"):
        gates(saved("Population,Gate,Above\nT,CD3+,\nTh,CD4+,T\n"))
    with pytest.warns(SheetWarning, match="'Dump'. may hold more of the gates"):
        gates(saved("Population,Gate,Dump\nT,CD3+,CD19 CD14\nB,CD19+,CD3\n"))


def test_a_table_of_signs_may_name_its_populations_last(saved):
    found = gates(saved("CD3,CD19,Remarks,population\n1,-1,checked,T\n-1,1,,B\n"))
    assert found == [("T", "CD3+, CD19-", None), ("B", "CD3-, CD19+", None)]


def test_excitation_curves_are_no_dyes(saved):
    path = saved("nm,FITC EX,FITC EM,PE EX,PE EM\n480,80,0,40,0\n520,10,100,60,0\n580,0,10,20,100\n")
    with pytest.warns(SheetWarning, match="FITC EX and PE EX|FITC EX, PE EX"):
        dyes, _, values, *_ = vars(read_spectra(path)).values()
    assert dyes == ("FITC", "PE") and values.tolist() == [[0, 1, 0.1], [0, 0, 1]]


def test_a_range_of_masses_is_no_tag(saved):
    with pytest.raises(InputError, match="range of masses"):
        read_catalogue(saved("tag\n141-150\n151Eu\n"))


@pytest.mark.filterwarnings("default")
def test_warnings_on_sheets_reach_the_report_and_the_design_file(tmp_path):
    sheet, out = tmp_path / "fridge.csv", tmp_path / "o"
    sheet.write_bytes("marker,tag,price,old price,notes\nCD3,170Er,400,300,Müller\n".encode("cp1252"))
    plan = ("plan", "--markers", "CD3,CD4,CD8", "--panels", 2, "--tags", 3, "--effort", 0.02, "--jobs", 1, "--out", out)
    succeed(*plan, "--inventory", sheet, "--column", "clone=Klon")
    kept = " ".join(json.loads((out / "design.json").read_text())["sheet_warnings"])
    for words in ("Windows-1252", "may hold prices", "clone=Klon"):
        assert words in kept and words in (out / "report.html").read_text()
    succeed(*plan, "--force")
    assert json.loads((out / "design.json").read_text())["sheet_warnings"] == []
