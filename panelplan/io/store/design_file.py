"""design.json: a design, its score, and the problem that it answers."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeGuard

from panelplan.errors import InputError, ProblemError
from panelplan.io.opened import own_inputs
from panelplan.io.store.writing import json_text, write_text
from panelplan.io.tables.choices import warnings_for_result
from panelplan.io.tables.text import read_text
from panelplan.model.base import settle
from panelplan.model.inputs.design import Design, Panel, panel_name
from panelplan.model.results.plan import Plan
from panelplan.version import __version__

FORMAT = "panelplan-design"
VERSION = 1


def design_record(design: Design) -> dict[str, Any]:
    """The contents of design.json. A `Plan` adds its score, problem, seed and pilot."""
    record: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "panelplan": __version__,
        "panels": [{"name": p.name, "markers": list(p.markers), "tags": dict(p.tags)} for p in design.panels],
        "assumed": list(design.assumed),
        "reference": design.reference,
    }
    if not isinstance(design, Plan):
        return record
    pilot = design.problem.pilot
    return record | {
        "seed": design.seed,
        "pilot_fingerprint": pilot and pilot.fingerprint,
        "pilot": pilot
        and {
            "sources": pilot.sources,
            "cells": pilot.n_cells,
            "transform": str(pilot.transform),
            "shrinkage": pilot.shrinkage,
            "warnings": pilot.warnings,
            "reading": dict((pilot.own or pilot).reading),
        },
        "problem": design.problem.to_dict(),
        "optimality": asdict(design.search.optimality),
        "interrupted": design.search.interrupted,
        "backbone_width": design.backbone and design.backbone.mean_pair_width,
        "random_width": design.random_width,
        "random_basis": design.random and design.random.basis,
        "gate_cost": design.gate_cost,
        "gate_remedy": design.gate_remedy,
        "most_gates": design.search.most_gates,
        "ungated_width": design.ungated_width,
        "saving": design.saving and asdict(design.saving) | {"saved": design.saving.saved},
        "wider_choices": [asdict(choice) for choice in design.wider_choices],
        "notes": design.notes,
        "score": design.score.to_dict(),
        "sheet_warnings": warnings_for_result(),
    }


def write_design(design: Design, path: str | Path) -> None:
    """Write design.json, atomically."""
    write_text(json_text(design_record(design)), Path(path))


def read_design(source: Any) -> Design:
    """Read a design.json, the folder that holds one, or a table of ``panel, marker`` and maybe ``tag``."""
    with own_inputs():  # the design remembers its file, so the process need not
        design = _read_design(source)
    if isinstance(source, str | Path):
        path = Path(source).absolute()
        settle(design, file=path / "design.json" if path.is_dir() else path)
    return design


def _read_design(source: Any) -> Design:
    record = read_record(source)
    if record is None:
        from panelplan.io.sheets.designs import read_design_table

        return read_design_table(source)
    path = Path(source)
    try:
        return design_from_record(record, path.resolve().name if path.is_dir() else path.stem)
    except ProblemError as error:
        raise InputError(f"{path}: {error}") from error


def read_record(source: Any) -> dict[str, Any] | None:
    """The checked contents of a design.json; None if ``source`` is a table."""
    if not isinstance(source, str | Path):
        return None
    path = Path(source)
    if path.is_dir():
        path /= "design.json"
    if path.suffix.lower() != ".json":
        return None
    try:
        with own_inputs():
            record = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not whole JSON ({error}); restore the file, or use its panels.csv.") from None
    if not isinstance(record, dict) or record.get("format", FORMAT) != FORMAT or "panels" not in record:
        raise InputError(f"{path} is not a panelplan design; give a design.json or a table with panel and marker.")
    if str(record.get("version", VERSION)) != str(VERSION):
        raise InputError(
            f"{path} has format version {record['version']!r} but only {VERSION} is known here; upgrade panelplan."
        )
    return record


def design_from_record(record: dict[str, Any], name: str) -> Design:
    """The design in the contents of a design.json."""
    panels, assumed = record["panels"], record.get("assumed", [])
    if not isinstance(panels, list) or not _texts(assumed):
        raise ProblemError("'panels' must be a list of panels and 'assumed' a list of names; mend the file.")
    if not isinstance(record.get("reference"), str | None):
        raise ProblemError("'reference' must be the name of a reference, or null; mend the file.")
    design = Design([_panel(entry, k) for k, entry in enumerate(panels)], name, assumed)
    settle(design, reference=record.get("reference"))
    return design


def _panel(entry: Any, position: int) -> Panel:
    fields = entry if isinstance(entry, dict) else {"markers": entry}
    markers, tags = fields.get("markers"), fields.get("tags") or {}
    if not _texts(markers) or not isinstance(tags, dict):
        raise ProblemError(
            f"Panel {position + 1} needs 'markers', a list of names, and may have 'tags', from marker to tag."
        )
    named = {marker: str(tag) for marker, tag in tags.items() if tag not in (None, "")}
    return Panel(str(fields.get("name") or panel_name(position)), tuple(markers), named)


def _texts(value: Any) -> TypeGuard[list[str]]:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)
