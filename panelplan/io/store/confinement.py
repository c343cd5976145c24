"""Locating the files of a specification that is not trusted, such as one that was uploaded."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from panelplan.errors import InputError
from panelplan.io.pilots.examples import PREFIX, example_path
from panelplan.io.store.specified import Part
from panelplan.io.tables.text import is_sheet_name
from panelplan.model.inputs.population import WORDS
from panelplan.model.inputs.specification import kinds

Finder = Callable[[str], list[Path]]
"""The permitted files that a text names; none for any other text."""

_LIKE_A_PATH = re.compile(r"([.~/\\]|[a-z]:[/\\]).*|.*\.(xlsb|json)", re.IGNORECASE | re.DOTALL)


def confined(section: Part, find: Finder) -> Part:
    """As `with_paths`, but only ``find`` may turn a text into a file.

    No text is left where a later reader could take it for a path: names with commas become a list, digits a number.
    """
    changes: dict[str, Any] = {name: confined(inner, find) for name, inner in section.sections().items()}
    for name, allowed in kinds(section).items():
        value = getattr(section, name)
        if list[Path] in allowed and value is not None:
            listed = [value] if isinstance(value, str) else value
            changes[name] = [path for each in listed for path in _files(name, each, find)]
        elif Path in allowed and isinstance(value, str):
            changes[name] = _settled(name, value.strip(), allowed, find)
    return replace(section, **changes)


def _settled(name: str, text: str, allowed: tuple[Any, ...], find: Finder) -> Any:
    if int in allowed and re.fullmatch(r"[+-]?\d{1,18}", text):
        return int(text)
    if name == "populations" and text.lower() in WORDS:
        return text.lower()
    if not find(text):
        if name == "populations" and "=" in text:
            return [text]
        if list[str] in allowed and not (is_sheet_name(text) or _LIKE_A_PATH.fullmatch(text)):
            return [each.strip() for each in re.split(r"[,;]", text) if each.strip()]
    first, *others = _files(name, text, find)
    if others:
        raise InputError(f"{name} is {text!r}, which could mean several of the uploaded files; name one.")
    return first


def _files(name: str, source: str | Path, find: Finder) -> list[Path]:
    if isinstance(source, Path):
        return [source]
    if source.startswith(PREFIX):
        return [example_path(source.removeprefix(PREFIX))]
    if found := find(source):
        return found
    raise InputError(
        f"{name} names the file {source!r}, which was not uploaded. The planner reads nothing else on this computer; "
        "upload the file too."
    )
