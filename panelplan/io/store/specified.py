"""From a `Specification` to a `Problem`: finding the files that it names, and reading them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from panelplan.errors import InputError
from panelplan.io.pilots.examples import locate
from panelplan.io.pilots.reading import read_pilot
from panelplan.io.sheets.lab import read_lab, read_tags
from panelplan.io.sheets.markers import read_marker_list, read_weights
from panelplan.io.sheets.populations import read_populations
from panelplan.io.store.design_file import read_design
from panelplan.io.store.wanted import with_marker_sheet
from panelplan.io.tables.choices import sheet_choices
from panelplan.io.tables.text import is_sheet_name
from panelplan.model.inputs.gating import names_sheet
from panelplan.model.inputs.pilot import Pilot
from panelplan.model.inputs.problem import Problem
from panelplan.model.inputs.specification import Section, Specification, kinds

Part = TypeVar("Part", bound=Section)


def with_paths(spec: Specification, folder: Path = Path()) -> Specification:
    """``spec`` with each text that names a file turned into its path from ``folder``."""
    sources = [spec.pilot] if isinstance(spec.pilot, str) else spec.pilot
    pilot = None if sources is None else [locate(each, folder) if isinstance(each, str) else each for each in sources]
    return replace(_located(spec, folder), pilot=pilot)


def _located(section: Part, folder: Path) -> Part:
    changes: dict[str, object] = {name: _located(inner, folder) for name, inner in section.sections().items()}
    for name, allowed in kinds(section).items():
        text = getattr(section, name)
        if name == "populations" and isinstance(text, str) and not names_sheet(text):
            continue
        if Path in allowed and isinstance(text, str) and (list[str] not in allowed or _names_file(text, folder)):
            changes[name] = locate(text, folder)
    return replace(section, **changes)


def _names_file(text: str, folder: Path) -> bool:
    """Whether a text that could also be a number or a list of names is a file."""
    if text.isdecimal():
        return False
    return is_sheet_name(text) or ("," not in text and (folder / text).is_file())


def wanted_markers(markers: str | Path | Sequence[str]) -> tuple[str, ...]:
    """The names in a list, in a text with commas, or in a file."""
    if isinstance(markers, Path) or (isinstance(markers, str) and _names_file(markers, Path())):
        return read_marker_list(Path(markers).expanduser())
    if not markers:
        raise InputError("The list of markers is empty; give names parted by commas, or a file.")
    return tuple(Problem(markers=markers).markers)


def build_problem(spec: Specification, pilot: Pilot | None = None) -> Problem:
    """Read the files that ``spec`` names, once `with_paths` has located them, and make the problem.

    ``pilot`` is the specification's own, if that has been read already.
    """
    with sheet_choices(**spec.sheets.given()):
        return _problem(spec, pilot)


def _problem(spec: Specification, pilot: Pilot | None) -> Problem:
    for key, example in (("panels", 3), ("tags", 40)):
        if getattr(spec, key) is None:
            raise InputError(
                f"How many {key}? Give --{key}, such as --{key} {example}, or `{key}` in the problem file."
            )
    arguments, lab = replace(spec, pilot=None).given(), spec.lab
    if isinstance(spec.tags, Path):
        lab = replace(lab, catalogue=lab.catalogue or spec.tags)
    if isinstance(spec.tags, str | Path):
        arguments["tags"] = read_tags(spec.tags)
    if isinstance(spec.populations, Path):
        arguments["populations"] = read_populations(spec.populations)
    for key, read in (("existing", read_design), ("marker_weights", read_weights)):
        if isinstance(arguments.get(key), Path):
            arguments[key] = read(arguments[key])
    arguments["lab"] = read_lab(**lab.given())
    if isinstance(spec.markers, Path):
        arguments = with_marker_sheet(arguments, lab.marker_sheet)
    if pilot is None and spec.pilot:
        pilot = read_pilot(spec.pilot, **spec.reading.given())
    return Problem(pilot, **arguments)
