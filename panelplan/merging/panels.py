"""Naming the channels of the files that were run by the design that they followed."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from panelplan.errors import InputError
from panelplan.io.cells.channels import find_channels
from panelplan.merging.layout import Channels, carrying, is_excluded
from panelplan.model.inputs.design import Design, Panel
from panelplan.model.inputs.study import Study
from panelplan.names.affixes import metal_mass
from panelplan.names.markers import find_marker
from panelplan.names.spelling import is_known_marker
from panelplan.names.tags import tag_channels
from panelplan.wording import listing


def apply_design(
    design: Design, names: Sequence[str], files: Sequence[Channels], study: Study | None
) -> tuple[list[Channels], list[str]]:
    """Each file's channels, holding just its panel's markers in the design's spelling; and warnings."""
    renamed, warnings, chosen = [], [], {}
    stated = study.column("panel") if study else [""] * len(files)
    for sample, own in (study.members if study else {"": list(range(len(files)))}).items():
        # A sample's own name, such as P2, is no panel's.
        itself = _word(sample)
        titles = [itself.sub("", names[k], count=1) for k in own]
        for place, (k, mentioned) in enumerate(zip(own, _mentioned(design, titles), strict=True)):
            if stated[k]:
                chosen[k] = _stated_panel(design, stated[k], names[k], files[k])
            else:
                in_order = design.panels[place] if len(own) == len(design.panels) else None
                chosen[k] = _panel_of(design, names[k], files[k], mentioned, in_order)
    panels = [chosen[k] for k in range(len(files))]
    if unrun := [panel.name for panel in design.panels if panel not in panels]:
        warnings.append(f"No file was taken for panel {listing(unrun)} of the design.")
    for name, channels, panel in zip(names, files, panels, strict=True):
        labelled = _by_label(panel, channels)
        found = labelled | _by_tag(panel, channels, labelled)
        if not found:
            raise InputError(f"{name} holds no marker or tag of panel {panel.name!r}; check --design and --names.")
        if lacking := [marker for marker in panel if marker not in found.values()]:
            warnings.append(f"{name} lacks {', '.join(lacking)}, which panel {panel.name} of the design holds.")
        if overruled := [at for at in found if at not in labelled and is_known_marker(channels[at].marker or "")]:
            changes = ", ".join(f"{channels[at].marker} as {found[at]}" for at in overruled)
            warnings.append(f"By the tags of panel {panel.name}, {name} is read with {changes}.")
        reason = f"not in panel {panel.name} of the design"
        unplanned = [replace(c, marker=None, reason=reason) if c.marker else c for c in channels]
        renamed.append(tuple(carrying(c, found[at]) if at in found else c for at, c in enumerate(unplanned)))
    return renamed, warnings


def _by_label(panel: Panel, channels: Channels) -> dict[int, str]:
    labelled = {channel.marker: at for at, channel in enumerate(channels) if channel.marker}
    matches = {marker: find_marker(marker, list(labelled)) for marker in panel}
    return {labelled[label]: marker for marker, label in matches.items() if label}


def _by_tag(panel: Panel, channels: Channels, taken: dict[int, str]) -> dict[int, str]:
    """Channels for the markers that no label names: the one on the marker's tag, or one of that very name."""
    wanted = [marker for marker in panel if marker not in taken.values()]
    found = {_channel_of(text, channels): m for m in wanted for text in (panel.tags.get(m, ""), m)}
    return {at: marker for at, marker in found.items() if at is not None and at not in taken}


def _channel_of(text: str, channels: Channels) -> int | None:
    """The one channel that a name or a metal means."""
    found = find_channels(text, channels) if text else []
    found = found or (tag_channels(text, [channel.name for channel in channels]) if text else [])
    if not found and (mass := metal_mass(text)):
        found = [at for at, c in enumerate(channels) if c.mass == mass]
    return found[0] if len(found) == 1 and not is_excluded(channels[found[0]]) else None


def _word(name: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z0-9]){re.escape(name)}(?![a-z0-9])", re.IGNORECASE)


def _mentioned(design: Design, names: Sequence[str]) -> list[list[Panel]]:
    """The panels that the name of each file of one sample mentions.

    A panel's name that all the files carry, as a patient P2's do, tells none of them apart and is passed over.
    """
    patterns = [_word(panel.name) for panel in design.panels]
    mentions = np.array([[len(pattern.findall(name)) for pattern in patterns] for name in names])
    return [list(compress(design.panels, own)) for own in mentions > (mentions.min(axis=0) if len(names) > 1 else 0)]


def _likeliest(design: Design, channels: Channels) -> list[Panel]:
    """The panels whose markers best match a file's labels."""
    labels = sum(channel.marker is not None for channel in channels)
    common = [len(_by_label(panel, channels)) for panel in design.panels]
    scores = [both / (labels + len(panel) - both) for panel, both in zip(design.panels, common, strict=True)]
    return [panel for panel, score in zip(design.panels, scores, strict=True) if score == max(scores)]


def _stated_panel(design: Design, stated: str, name: str, channels: Channels) -> Panel:
    """The panel that the study names, or numbers from 1. The file's labels settle a name that the design lacks."""
    known = {str(k): panel for k, panel in enumerate(design.panels, 1)}
    known |= {panel.name.casefold(): panel for panel in design.panels}
    best, panel = _likeliest(design, channels), known.get(stated.casefold())
    if panel is None and len(best) > 1:
        names = listing([panel.name for panel in design.panels])
        raise InputError(f"The study puts {name} in panel {stated!r}, but the design's are {names}; use those names.")
    if panel is not None and panel not in best and len(_by_label(best[0], channels)) == len(best[0]):
        raise InputError(
            f"The study puts {name} in panel {stated}, but its labels are those of panel {best[0].name}; mend the "
            "study's row, or the labels with --sheet."
        )
    return best[0] if panel is None else panel


def _panel_of(design: Design, name: str, channels: Channels, mentioned: list[Panel], in_order: Panel | None) -> Panel:
    """The panel that best matches the file's labels; a tie goes by the file's name, then by order."""
    best = _likeliest(design, channels)
    named = [panel for panel in best if panel in mentioned]
    if len(named) == 1 or len({frozenset(panel) for panel in best}) == 1:
        return (named or best)[0]
    if in_order is not None and in_order in best:
        return in_order
    raise InputError(
        f"{name} could be panel {' or '.join(panel.name for panel in best[:4])} of the design; put the panel's "
        "name in the file's name or in a column 'panel' of --study, or give the files in the design's order."
    )


def repeats_a_panel(held: Sequence[Sequence[Hashable]]) -> bool:
    """Whether two files hold the same markers."""
    return len(set(map(frozenset, held))) < len(held)


def panel_warnings(names: Sequence[str], held: Sequence[Sequence[str]], study: Study | None) -> list[str]:
    """Where the markers that the files hold speak against one sample, or against the study's column of panels."""
    kinds: dict[str, dict[frozenset[str], list[str]]] = {}
    for name, markers, panel in zip(names, held, study.column("panel") if study else [""] * len(held), strict=True):
        kinds.setdefault(panel, {}).setdefault(frozenset(markers), []).append(name)
    if study is None:
        alike = max(kinds[""].values(), key=len)
        return [
            f"{listing(alike)} hold the same markers, so the files look like several "
            "samples, yet are merged as one, which blurs their differences. Name each file's sample with --study."
        ] * repeats_a_panel(held)
    return [
        f"The files of panel {panel} do not all hold the same markers: compare "
        f"{listing([own[0] for own in found.values()])}. Check the study's rows and the files' labels."
        for panel, found in kinds.items()
        if panel and len(found) > 1
    ]
