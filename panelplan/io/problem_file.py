"""Problem files: versioned TOML whose keys are the keywords of `Problem`, `read_pilot`, `read_lab` and `plan`."""

import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from panelplan.errors import InputError, PanelplanError
from panelplan.io.design_file import read_design
from panelplan.io.design_table import read_marker_list, read_weights
from panelplan.io.examples import locate
from panelplan.io.lab import PATH_OPTIONS, read_lab, read_tags
from panelplan.io.pilot import read_pilot
from panelplan.io.text import read_text
from panelplan.model.problem import Problem

FORMAT = "panelplan-problem"
VERSION = 1

Spec = dict[str, Any]
"""A problem in plain values, shaped like a problem file, with its files as `Path` objects."""

_NUMBER, _NAMES = (int, float), (str, list)
_KEYS: dict[str, Any] = {
    "format": (str,),
    "version": (int,),
    "pilot": _NAMES,
    "panels": (int,),
    "tags": (int, str, list),
    "markers": _NAMES,
    "budgets": (list,),
    "extra_conjugates": (int, str),
    "everywhere": _NAMES,
    "together": (list,),
    "apart": (list,),
    **dict.fromkeys(("pin", "bar", "min_panels", "max_panels"), (dict,)),
    "existing": (str,),
    "max_changes": (int,),
    "objective": (str,),
    "marker_weights": (dict, str),
    "pair_weights": (list,),
    "cells": (int,),
    "reading": {
        **dict.fromkeys(("transform", "names", "layer"), (str,)),
        **dict.fromkeys(("where", "include", "exclude"), _NAMES),
        **dict.fromkeys(("clean", "compensate"), (bool,)),
        "cofactor": _NUMBER,
        "shrinkage": (*_NUMBER, str),
        "n_cells": (int,),
    },
    "lab": {
        **dict.fromkeys(PATH_OPTIONS, (str,)),
        **dict.fromkeys(("custom_price", "money"), _NUMBER),
        **dict.fromkeys(("pin_tags", "panel_stains"), (dict,)),
        "reserve": _NAMES,
        "custom": (bool,),
        "samples": (int,),
    },
    "search": {"seed": (int,), "candidates": (int,), "time_limit": _NUMBER, "effort": _NUMBER},
}
_TYPE_WORDS = {
    int: "a whole number",
    float: "a number",
    str: "text",
    list: "a list",
    dict: "a table",
    bool: "true or false",
}
_SHEETS = (".csv", ".tsv", ".txt", ".xlsx", ".gz")


def read_problem(path: str | Path) -> Problem:
    """The problem in a file. Its ``[search]`` table holds arguments of `plan`, which `read_spec` gives."""
    spec = read_spec(path)
    try:
        return build_problem(spec)
    except PanelplanError as error:
        raise type(error)(f"{path}: {error}") from None


def read_spec(path: str | Path) -> Spec:
    """The checked contents of a problem file. Its paths start from its own folder."""
    path = Path(path)
    try:
        spec = tomllib.loads(read_text(path).replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Mend that line.") from None
    if spec.get("format", FORMAT) != FORMAT:
        raise InputError(f"{path} has the format {spec['format']!r}; a problem file has {FORMAT!r}.")
    if "version" not in spec:
        raise InputError(f"{path} gives no format version; put `version = {VERSION}` at its top.")
    if str(spec["version"]) != str(VERSION):
        raise InputError(
            f"{path} has format version {spec['version']!r} but only {VERSION} is known here; upgrade panelplan."
        )
    _check_table(spec, _KEYS, f"{path}")
    return with_paths({key: value for key, value in spec.items() if key not in ("format", "version")}, path.parent)


def _check_table(table: Spec, known: Mapping[str, Any], where: str) -> None:
    for key, value in table.items():
        if key not in known:
            near = get_close_matches(key, known, n=1)
            remedy = f"Did you mean {near[0]!r}?" if near else f"The keys are {', '.join(known)}."
            raise InputError(f"{where} has the unknown key {key!r}. {remedy}")
        kinds = (dict,) if isinstance(known[key], dict) else known[key]
        if type(value) not in kinds:
            raise InputError(f"{where}: {key} is {value!r}; give {' or '.join(_TYPE_WORDS[kind] for kind in kinds)}.")
        if isinstance(known[key], dict):
            _check_table(value, known[key], f"{where}, [{key}]")
        elif kinds is _NAMES and not all(isinstance(item, str) for item in value):
            raise InputError(f"{where}: {key} is {value!r}; put each name in quotes.")


def with_paths(spec: Spec, folder: Path = Path()) -> Spec:
    """``spec`` with each text that names a file turned into its path from ``folder``."""

    def located(table: Spec, keys: tuple[str, ...]) -> Spec:
        return table | {key: locate(table[key], folder) for key in keys if isinstance(table.get(key), str)}

    lists = tuple(key for key in ("markers", "tags") if _names_file(spec.get(key), folder))
    spec = located(spec, ("existing", "marker_weights", *lists))
    if "pilot" in spec:
        sources = [spec["pilot"]] if isinstance(spec["pilot"], str) else spec["pilot"]
        spec["pilot"] = [locate(source, folder) for source in sources]
    sections = {"reading": ("names",), "lab": tuple(PATH_OPTIONS)}
    return spec | {name: located(spec.get(name, {}), keys) for name, keys in sections.items()}


def _names_file(value: Any, folder: Path) -> bool:
    if not isinstance(value, str) or value.isdecimal():
        return False
    return value.lower().endswith(_SHEETS) or ("," not in value and (folder / value).is_file())


def overridden(spec: Spec, changes: Spec) -> Spec:
    """``spec`` with ``changes`` laid over it; the sections are merged key by key."""
    sections = {name: spec.get(name, {}) | changes.get(name, {}) for name in ("reading", "lab", "search")}
    return spec | changes | sections


def build_problem(spec: Spec) -> Problem:
    """Read the files that ``spec`` names and make the problem."""
    fields = {key: value for key, value in spec.items() if key not in ("pilot", "reading", "lab", "search")}
    for key, example in (("panels", 3), ("tags", 40)):
        if key not in fields:
            raise InputError(
                f"How many {key}? Give --{key}, such as --{key} {example}, or `{key}` in the problem file."
            )
    lab = dict(spec.get("lab", {}))
    if isinstance(fields["tags"], Path):
        lab.setdefault("catalogue", fields["tags"])
    if isinstance(fields["tags"], str | Path):
        fields["tags"] = read_tags(fields["tags"])
    for key, read in (("markers", read_marker_list), ("existing", read_design), ("marker_weights", read_weights)):
        if isinstance(fields.get(key), Path):
            fields[key] = read(fields[key])
    pilot = read_pilot(spec["pilot"], **spec.get("reading", {})) if spec.get("pilot") else None
    return Problem(pilot, lab=read_lab(**lab), **fields)
