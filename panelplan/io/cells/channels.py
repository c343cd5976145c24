"""Choosing a file's antibody channels, and the marker of each."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from panelplan.errors import InputError
from panelplan.io.cells.company import one_scale, without_lone_suffixes, without_pulse_marks
from panelplan.io.cells.evidence import doubt_warnings, stained_warnings, weigh
from panelplan.io.cells.genes import gene_warnings, without_genes
from panelplan.io.cells.options import ReadOptions
from panelplan.io.cells.stored import Calibration, StoredCells
from panelplan.io.cells.survey import Survey
from panelplan.io.sheets.channel_names import PLACEHOLDER, sheet_labels
from panelplan.model.results.inspection import Channel
from panelplan.names.affixes import COMPENSATED, detector_stem, strip_affixes
from panelplan.names.channel_kinds import REASONS, kind_by_mass, kind_by_name, named_marker
from panelplan.names.markers import marker_key
from panelplan.names.spelling import is_known_marker, plain

_CONTROL_SUBCLASSES = {"igg1", "igg1k", "igg2a", "igg2ak", "igg2b", "igg2bk", "igg2c"}
_HUMAN_SUBCLASSES = {"igg2", "igg3", "igg4"}


def choose_channels(
    stored: StoredCells, survey: Survey, options: ReadOptions
) -> tuple[tuple[Channel, ...], list[str], list[str]]:
    """Every channel with its marker or the reason to leave it out, notes, and warnings."""
    given = {} if options.names is None else sheet_labels(options.names, stored.name, stored.names, stored.labels)
    channels = without_pulse_marks([_by_name(stored, j, given.get(j)) for j in range(len(stored.names))])
    channels, warnings = _settle_unnamed(_by_company(channels))
    channels, notes, other_scales = one_scale(channels, survey.sample)
    channels, genes = (channels, []) if stored.only_antibodies else without_genes(channels, survey.sample, given)
    channels, renamed = without_lone_suffixes(channels, given)
    channels, doubts = weigh(_without_constants(channels, survey), stored, survey.sample, given)
    doubts |= {j: channels[j].reason or "" for j in genes if not channels[j].marker}
    for text in options.exclude:
        for j in find_channels(text, channels):
            channels[j] = _left_out(channels[j], channels[j].kind, "left out by --exclude")
    channels, twins = _settle_duplicates(channels, stored.calibration)
    for text in options.include:
        found = find_channels(text, channels)
        for j in () if any(channels[j].marker for j in found) else found:
            channels[j] = _included(channels, j, stored.name, varies=bool(survey.low[j] < survey.high[j]))
    warnings += [*other_scales, *doubt_warnings(channels, doubts), *stained_warnings(channels, survey.sample)]
    warnings += gene_warnings(channels, genes)
    warnings += [warning for j, warning in twins.items() if not channels[j].marker]
    for j, channel in enumerate(channels):
        if channel.marker and j in survey.strays:
            raise InputError(f"{stored.name}: {survey.strays[j]}. Mend that cell, or --exclude the column.")
        if channel.marker and PLACEHOLDER.fullmatch(channel.marker):
            warnings.append(f"{channel.marker!r} looks like a stand-in; give each file's marker there with --names.")
    return tuple(channels), notes + renamed, warnings


def find_channels(text: str, channels: Sequence[Channel]) -> list[int]:
    """The channels that a user means by a name, a label or a marker; exact spellings win."""
    for key in (str, plain, marker_key):
        by_name = [j for j, channel in enumerate(channels) if key(channel.name) == key(text)]
        by_marker = [j for j, channel in enumerate(channels) if key(text) in map(key, spellings(channel))]
        if by_name or by_marker:
            return by_name or by_marker
    return []


def spellings(channel: Channel) -> list[str]:
    """The names by which a channel can be asked for."""
    texts = (channel.marker, named_marker(channel.name, channel.label), channel.label, channel.name)
    return [text for text in texts if text]


def _left_out(channel: Channel, kind: str, reason: str | None = None) -> Channel:
    return replace(channel, marker=None, kind=kind, reason=reason or REASONS[kind])


def _by_name(stored: StoredCells, j: int, given: str | None) -> Channel:
    """The channel as its names alone show it. An antibody channel that names no marker has the marker ''."""
    name, label = stored.names[j], given or stored.labels[j]
    marker = strip_affixes(given) if given else named_marker(name, label)
    channel = Channel(name, label, marker)
    if j in stored.text:
        return _left_out(channel, "text")
    if j in stored.annotations or not name:
        return _left_out(channel, "annotation", None if name else "column without a name")
    if kind := kind_by_name(name, label, marker) or (None if given else stored.declared.get(j)):
        return _left_out(channel, kind)
    if stored.format == "FCS" and not given and not is_known_marker(marker):
        dye = detector_stem(name)
        if dye != name and marker == strip_affixes(name):
            return replace(channel, marker="")
        if dye != name and (rest := re.fullmatch(rf"(.+?)[ _-]+{re.escape(dye)}(?:-[AHW])?", marker)):
            return replace(channel, marker=rest[1])
    return channel


def _by_company(channels: list[Channel]) -> list[Channel]:
    """IgG1 is a control unless other human subclasses are stained too; X and Y are positions among markers."""
    keys = [plain(channel.marker or "") for channel in channels]
    controls = set() if _HUMAN_SUBCLASSES & set(keys) else _CONTROL_SUBCLASSES
    positions = {"x", "y", "z"} if any(map(is_known_marker, keys)) else set()
    return [
        _left_out(channel, "isotype" if key in controls else "annotation") if key in controls | positions else channel
        for channel, key in zip(channels, keys, strict=True)
    ]


def _settle_unnamed(channels: list[Channel]) -> tuple[list[Channel], list[str]]:
    """Where markers are named, a channel without one is empty. Where none is, channels stand in for them."""
    named, unnamed = sum(bool(c.marker) for c in channels), sum(c.marker == "" for c in channels)
    labelled = named >= 3 or any(is_known_marker(c.marker or "") for c in channels) or named > unnamed
    settled = []
    for channel in channels:
        if channel.marker == "":
            kind = kind_by_mass(channel.mass, channel.name)
            if kind:
                channel = _left_out(channel, kind, f"no marker is named; usually a {REASONS[kind]}")
            else:
                channel = _left_out(channel, "empty") if labelled else replace(channel, marker=channel.name)
        settled.append(channel)
    if labelled or not unnamed:
        return settled, []
    return settled, ["The channels name no markers, so their own names are used; give a panel sheet with --names."]


def _without_constants(channels: list[Channel], survey: Survey) -> list[Channel]:
    return [
        _left_out(channel, "constant", "no values" if np.isnan(low) else None)
        if channel.marker and not low < high
        else channel
        for channel, low, high in zip(channels, survey.low, survey.high, strict=True)
    ]


def _settle_duplicates(
    channels: list[Channel], calibration: Calibration | None
) -> tuple[list[Channel], dict[int, str]]:
    """Keep one channel for each marker, with a warning for each other one that is a different detector.

    A compensated channel comes first, then a log-amplified one, then a pulse area.
    """
    groups: dict[str, list[int]] = {}
    for j, channel in enumerate(channels):
        if channel.marker:
            unnamed = channel.marker == channel.name and not is_known_marker(channel.marker)
            groups.setdefault(marker_key(_detector(channel) if unnamed else channel.marker), []).append(j)
    channels, warnings = list(channels), {}

    def rank(j: int) -> tuple[bool, ...]:
        name = channels[j].name
        linear = calibration is None or not calibration.decades[j]
        return not COMPENSATED.match(name), linear, name.endswith("-W"), name.endswith("-H")

    for group in groups.values():
        kept, *others = sorted(group, key=rank)
        first = channels[kept]
        for j in others:
            other = channels[j]
            if other.name != first.name and _detector(other) == _detector(first):
                channels[j] = _left_out(other, "duplicate", f"another reading of the detector of {first.name}")
                continue
            channels[j] = _left_out(other, "duplicate", f"duplicate: {first.marker} is also on {first.name}")
            warnings[j] = (
                f"{first.marker} is on two channels, {first.name} and {other.name}; only the first is used. "
                "--exclude the first to use the other, or tell them apart with --names."
            )
    return channels, warnings


def _detector(channel: Channel) -> str:
    pulsed = re.search(r"(?<!HLA)-[AHW]$| L(?:og|in)$", channel.name) and not is_known_marker(channel.name)
    return detector_stem(channel.name) if pulsed else channel.name


def _included(channels: list[Channel], j: int, file: str, *, varies: bool) -> Channel:
    channel = channels[j]
    if not varies:
        raise InputError(f"{file}: {channel.name!r} is constant or holds no numbers; drop it from --include.")
    marker = named_marker(channel.name, channel.label) or channel.name or f"column {j + 1}"
    if marker_key(marker) in {marker_key(other.marker) for other in channels if other.marker}:
        marker = f"{marker} #{j + 1}"
    return replace(channel, marker=marker, reason=None)
