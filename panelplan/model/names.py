"""When two spellings name one marker. For matching only: output keeps the user's spelling."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from panelplan.errors import InputError


def marker_key(name: str) -> str:
    """A form that is equal for two spellings of one marker."""
    return re.sub(r"[\s._-]", "", name).casefold()


def find_marker(name: str, markers: Sequence[str]) -> str | None:
    """The one of ``markers`` that ``name`` means, or None. An exact spelling wins over a synonym."""
    if name in markers:
        return name
    matches = [marker for marker in markers if marker_key(marker) == marker_key(name)]
    if len(matches) > 1:
        raise InputError(f"{name!r} could mean {' or '.join(map(repr, matches))}; use one of those spellings.")
    return matches[0] if matches else None


def resolve_marker(name: str, markers: Sequence[str], where: str = "the pilot") -> str:
    """As `find_marker`, but an unknown name is an error that suggests the nearest."""
    found = find_marker(name, markers)
    if found is not None:
        return found
    by_key = {marker_key(marker): marker for marker in markers}
    near = [repr(by_key[key]) for key in get_close_matches(marker_key(name), by_key, n=3, cutoff=0.5)]
    remedy = f"Did you mean {' or '.join(near)}?" if near else "`panelplan inspect` lists a file's markers."
    raise InputError(f"Marker {name!r} is not in {where}. {remedy}")
