"""Pooling the cells of one or more files into a pilot."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from panelplan.errors import InputError
from panelplan.io.cells.cleaning import FAULTS
from panelplan.io.cells.source import DROPPABLE_GAPS, UNSELECTED, CellSource
from panelplan.io.cells.survey import RowSample
from panelplan.io.pilots.estimation import (
    ENOUGH_CELLS_PER_MARKER,
    Estimate,
    estimate,
    mending_shrinkage,
    sampling_shrinkage,
    shrunk,
)
from panelplan.limits import MAX_MARKERS
from panelplan.model.base import Floats
from panelplan.model.inputs.pilot import Pilot
from panelplan.model.results.inspection import Channel
from panelplan.names.dyes import dye_of
from panelplan.names.markers import lookalike_warnings, marker_key
from panelplan.progress import task
from panelplan.wording import listing
from panelplan_solvers.patterns import PatternStatistics

MOST_CELLS = 200_000
_MOST_VALUES = 10_000_000
_FEWEST_CELLS = 3
_PATTERN_VALUES = 20_000_000
_INCOMPLETE = "with missing values"
_UNAFFORDABLE = "beyond what a fit with so many scattered gaps can hold"


@dataclass(frozen=True)
class _Pool:
    """The statistics of the selected cells, a sample of them with their files, and the others by cause."""

    statistics: PatternStatistics
    cells: Floats
    files: np.ndarray
    dropped: Counter[str]


def pool(sources: Sequence[CellSource], shrinkage: float | None) -> Pilot:
    """The pilot of all the sources' selected cells. ``shrinkage`` None is automatic."""
    label = sources[0].stored.name if len(sources) == 1 else f"{sources[0].stored.name} and the other files"
    markers, channels = _markers(sources, label)
    centre = _clr_centre(sources, markers, label)
    gathered = _gather(sources, markers, centre)
    if (count := gathered.statistics.count) < _FEWEST_CELLS:
        raise InputError(_too_few(sources, count, label))
    varies = gathered.statistics.moments()[1] > 1e-100
    if not varies.any():
        raise InputError(f"No marker varies among the cells read from {label}; choose more cells.")
    flat = [marker for marker, kept in zip(markers, varies, strict=True) if not kept]
    markers = [marker for marker in markers if marker not in flat]
    cells = gathered.cells[:, varies] if flat else gathered.cells
    statistics = gathered.statistics.select(varies)
    fit = estimate(statistics)
    share, shrinkage_notes = _shrinkage(fit, cells, shrinkage)
    notes = [*_by_file(sources, "notes"), *_pooling_notes(sources, gathered, statistics), *shrinkage_notes]
    if centre:
        notes.append(f"clr centres each cell on the {len(centre)} markers that all cells have: {listing(centre, 3)}.")
    warnings = [*_by_file(sources, "warnings"), *_pooling_warnings(sources, fit, markers, flat)]
    technologies = {source.technology for source in sources} - {"unknown"}
    technology = technologies.pop() if len(technologies) == 1 else "unknown"
    return Pilot(
        tuple(markers),
        shrunk(fit.covariance, share),
        cells=cells,
        cell_source=gathered.files,
        n_cells=count,
        sources=tuple(source.name for source in sources),
        transform=sources[0].transform,
        technology=technology,
        shrinkage=share,
        seen=fit.seen,
        channels={marker: channels[marker].name for marker in markers},
        dyes={m: dye_of(channels[m].name, channels[m].label) for m in markers if technology == "fluorescence"},
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _markers(sources: Sequence[CellSource], label: str) -> tuple[list[str], dict[str, Channel]]:
    """Every marker as it was first spelled, and its channel there."""
    spelling: dict[str, str] = {}
    channels: dict[str, Channel] = {}
    for source in sources:
        if not source.markers:
            raise InputError(
                f"{source.stored.name} has no antibody channel. {source.notes[0]} "
                "`panelplan inspect` gives the reasons; --names or --include overrules them."
            )
        for marker, j in source.markers.items():
            channels.setdefault(spelling.setdefault(marker_key(marker), marker), source.channels[j])
    if len(spelling) > MAX_MARKERS:
        raise InputError(f"There are {len(spelling):,} markers in {label}; the limit is {MAX_MARKERS:,}.")
    return list(spelling.values()), channels


def _clr_centre(sources: Sequence[CellSource], markers: list[str], label: str) -> list[str]:
    """The markers on which clr must centre if cells differ in their markers; else none, and it takes them all.

    A mean over each cell's own markers would shift whole batches against each other, which passes for correlation.
    """
    if sources[0].transform.kind != "clr":
        return []
    held = Counter(marker_key(marker) for source in sources for marker in source.markers)
    shared = [marker for marker in markers if held[marker_key(marker)] == len(sources)]
    if len(shared) < min(2, len(markers)):
        raise InputError(f"clr needs two markers that {label} all have, to centre on; use --transform log1p.")
    patchy = {marker_key(marker) for source in sources for marker in source.patchy}
    whole = [marker for marker in shared if marker_key(marker) not in patchy]
    centre = whole if len(whole) > 1 else shared
    return centre if len(centre) < len(markers) else []


def _gather(sources: Sequence[CellSource], markers: list[str], centre: list[str]) -> _Pool:
    """Stream the files. Gaps in too many patterns to keep statistics for are fitted on a sample of the cells."""
    statistics, dropped = PatternStatistics(len(markers)), Counter[str]()
    sample = RowSample(min(MOST_CELLS, _MOST_VALUES // len(markers)))
    affordable, count = max(_PATTERN_VALUES // len(markers) ** 2, 10), 0
    patterns: set[bytes] = set()
    with task("Reading cells", sum(source.events for source in sources)) as advance:
        for number, source in enumerate(sources):
            for rows in _rows(source, markers, centre, dropped):
                if source.gap_share > DROPPABLE_GAPS and len(patterns) <= affordable:
                    patterns.update(map(bytes, np.packbits(np.isnan(rows), axis=1)))
                if len(patterns) <= affordable:
                    statistics.update(rows)
                sample.add(np.column_stack([rows, np.full(len(rows), number)]))
                count += len(rows)
                advance(len(rows))
    kept = sample.rows() if count else np.zeros((0, len(markers) + 1))
    if len(patterns) > affordable:
        kept = kept[np.linspace(0, len(kept) - 1, min(affordable, len(kept))).astype(int)]
        statistics = PatternStatistics(len(markers)).update(kept[:, :-1])
        dropped[_UNAFFORDABLE] = count - len(kept)
    return _Pool(statistics, kept[:, :-1], kept[:, -1].astype(np.intp), dropped)


def _rows(source: CellSource, markers: list[str], centre: list[str], dropped: Counter[str]) -> Iterator[Floats]:
    """Transformed cells by ``markers``. A few cells with gaps are dropped; many are kept, to be fitted by EM."""
    place = {marker_key(marker): i for i, marker in enumerate(markers)}
    into = [place[marker_key(marker)] for marker in source.markers]
    central = [into.index(place[marker_key(marker)]) for marker in centre]
    for chunk in source.chunks(dropped):
        with np.errstate(invalid="ignore", divide="ignore"):
            values = source.transform.forward(chunk.take(list(source.markers.values()), axis=1))
            if central:
                known = np.isfinite(values[:, central]).sum(axis=1, keepdims=True)
                values = values - np.nansum(values[:, central], axis=1, keepdims=True) / known
        if not (finite := np.isfinite(values)).all():
            keep = finite.all(axis=1) if source.gap_share <= DROPPABLE_GAPS else finite.any(axis=1)
            values = np.where(finite, values, np.nan)[keep]
            dropped[_INCOMPLETE] += len(chunk) - len(values)
        if into == list(range(len(markers))):
            yield values
        else:
            rows = np.full((len(values), len(markers)), np.nan)
            rows[:, into] = values
            yield rows


def _too_few(sources: Sequence[CellSource], count: int, label: str) -> str:
    if sources[0].conditions:
        wanted = " and ".join(condition.text for condition in sources[0].conditions)
        return f"{count} cells of {label} meet --where {wanted}; loosen it. {sources[0].tested_values()}."
    return f"{label} gives only {count} cells, too few for a covariance; give a file with more."


def _shrinkage(fit: Estimate, cells: Floats, asked: float | None) -> tuple[float, list[str]]:
    if asked is not None:
        return asked, [f"Correlations are shrunk by {asked:.1%}, as asked."] if asked else []
    size, fewest = len(fit.covariance), int(fit.pair_counts[fit.pair_counts > 0].min())
    mending = mending_shrinkage(fit.covariance)
    if fewest < ENOUGH_CELLS_PER_MARKER * size and (share := max(sampling_shrinkage(fit, cells), mending)):
        cause = f"{fewest:,} cells are few for {size} markers"
    else:
        share, cause = mending, "Some markers are exact combinations of others, as after clr"
    note = f"{cause}, so correlations are shrunk toward zero by {share:.1%}; --shrinkage overrules that."
    return share, [note] if share else []


def _by_file(sources: Sequence[CellSource], part: str) -> list[str]:
    """Each sentence once, with the files that it is about unless that is all."""
    files: dict[str, list[str]] = {}
    for source in sources:
        for sentence in getattr(source, part):
            files.setdefault(sentence, []).append(source.name)
    return [
        sentence if len(names) == len(sources) else f"{listing(names, 3)}: {sentence}"
        for sentence, names in files.items()
    ]


def _pooling_notes(sources: Sequence[CellSource], gathered: _Pool, statistics: PatternStatistics) -> list[str]:
    notes, dropped, count = [], gathered.dropped, gathered.statistics.count
    events = sum(source.events for source in sources)
    if len(sources) > 1:
        notes.append(f"{len(sources)} files are pooled.")
    if sources[0].gates:
        faults = ", ".join(f"{dropped[fault]:,} {fault}" for fault in FAULTS)
        notes.append(f"--clean dropped {faults}; {events - sum(dropped[f] for f in FAULTS):,} of {events:,} remain.")
    if sources[0].conditions:
        wanted = " and ".join(condition.text for condition in sources[0].conditions)
        met = count + dropped[_INCOMPLETE] + dropped[_UNAFFORDABLE]
        notes.append(f"{met:,} cells meet {wanted}; {dropped[UNSELECTED]:,} do not.")
    notes += [f"{dropped[why]:,} cells {why} are dropped." for why in (_INCOMPLETE, _UNAFFORDABLE) if dropped[why]]
    if sum(1 for _ in statistics) > 1:
        notes.append("Not every cell has every marker, so the covariance is fitted by EM.")
    if len(gathered.cells) < count:
        notes.append(f"The covariance is of all {count:,} cells; other figures use {len(gathered.cells):,} of them.")
    return notes


def _pooling_warnings(sources: Sequence[CellSource], fit: Estimate, markers: list[str], flat: list[str]) -> list[str]:
    warnings = lookalike_warnings(source.markers for source in sources)
    if flat:
        warnings.append(f"Left out, being constant among the selected cells: {listing(flat, 3)}.")
    if len(scales := {str(source.transform) for source in sources}) > 1:
        warnings.append(
            f"The files take different transforms ({', '.join(sorted(scales))}). Unless that puts them on one "
            "scale, their differences will pass for correlations."
        )
    if fit.seen is not None:
        unseen = [f"{markers[i]} with {markers[j]}" for i, j in np.argwhere(np.triu(~fit.seen))]
        warnings.append(
            f"The pilot itself never saw {len(unseen):,} of its pairs together ({listing(unseen, 3)}). Their "
            "correlations are filled in from the other markers, and widths that rest on them are less sure."
        )
    if not fit.converged:
        warnings.append("The EM fit did not converge, so the covariance is approximate.")
    return warnings
