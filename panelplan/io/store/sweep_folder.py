"""The points of a sweep, saved one by one so that it can resume. Each file with panels is a design file."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from panelplan.errors import OutputError
from panelplan.io.manifest import changed_files, listed_files
from panelplan.io.store.design_file import design_from_record, design_record
from panelplan.io.store.folders import check_result_folder, replaceable
from panelplan.io.store.point_files import POINTS, WAITING, digest, own_points, point_text
from panelplan.io.store.staging import clear_abandoned, move_in, staged, turn
from panelplan.io.store.writing import json_text, write_text, writing_to
from panelplan.model.inputs.lab import BENCH_FIELDS
from panelplan.model.inputs.problem import Problem
from panelplan.model.results.sweep import Sweep, SweepPoint

FORMAT = "0.1.0"  # enters the digest that tells one sweep from another; it does not follow the package's version
FIRST_KEYS = {
    *("panels", "tags", "markers", "budgets", "extra_conjugates", "everywhere", "together", "apart", "pin", "bar"),
    *("min_panels", "max_panels", "existing", "max_changes", "objective", "marker_weights", "pair_weights", "cells"),
    *("lab", "catalogue", "spillover", "reserve", "conjugates", "custom", "custom_price", "money", "pin_tags"),
    *("brightness", "stains", "panel_stains", "samples"),
}
"""The keys of a problem and of its lab in version 0.1.0."""

NO_INPUT = {"name", "file", "sources", "reading", "notes", "warnings"}
"""Labels of a pilot or a design, which no plan depends on."""


class SavedPoints:
    """The points of one sweep in ``out``; with no ``out``, nothing is saved. Infeasible points are quick and not kept.

    They go to ``out/points``. While ``out`` holds a finished result or another sweep's points, they wait in a hidden
    folder, so that what is there stays whole until all of it can be replaced.

    A point carries two digests. ``inputs`` covers everything that it was planned from. ``sweep`` is all that version
    0.1.0 wrote, which leaves out some inputs; a point with no more is planned again if the problem has any of those.
    """

    def __init__(
        self,
        out: str | Path | None,
        problem: Problem,
        seed: int,
        effort: float,
        *,
        force: bool,
        time_limit: float | None = None,
    ) -> None:
        self._out = None if out is None else Path(out)
        self._records: dict[str, dict[str, Any]] = {}
        if self._out is None:
            return
        swept = {"panels": None, "extra_conjugates": None} | ({"tags": None} if isinstance(problem.tags, int) else {})
        first, later = _by_version(problem.to_dict() | swept)
        inputs = _contents(problem) | swept | {"pilot": _contents(problem.planning_pilot)}
        if time_limit is not None:
            inputs["time_limit"] = float(time_limit)
        # Version 0.1.0 took the markers that a pilot lacks as uncorrelated.
        pilot = problem.pilot.select(problem.markers, assume_missing=True) if problem.pilot else problem.planning_pilot
        self._stamp = {
            "sweep": digest([FORMAT, first, pilot.fingerprint, seed, effort]),
            "inputs": digest([sorted(inputs.items()), seed, float(effort)]),
        }
        self._first_suffices = (
            not (later or time_limit or problem.planning_pilot.is_filled)
            and problem.lab.spillover is None
            and problem.existing is None
        )
        self._inputs = [problem.existing.file] if problem.existing and problem.existing.file else []
        with writing_to(self._out):
            clear_abandoned(self._out)
            self._open(self._out, force)

    def _open(self, out: Path, force: bool) -> None:
        changed = changed_files(out)
        shown = {name: record for name, record in own_points(out, POINTS).items() if name not in changed}
        foreign = [name for name, record in shown.items() if record and not self._is_ours(record)]
        _check_foreign(out, foreign, force)
        self._folder = WAITING if foreign or listed_files(out) else POINTS
        for name, record in (shown | own_points(out, WAITING)).items():
            if self._is_ours(record) and ("inputs" in record or self._first_suffices):
                self._records[Path(name).stem] = record

    def _is_ours(self, record: dict[str, Any]) -> bool:
        key = "inputs" if "inputs" in record else "sweep"
        return record.get(key) == self._stamp[key]

    def check_places(self, budgets: Iterable[SweepPoint]) -> None:
        """Refuse the sweep if it would replace an input, or a file that the user wrote or edited."""
        if self._out is not None:
            names = [f"{POINTS}/{budget.label}.json" for budget in budgets]
            check_result_folder(self._out, force=True, names=names, inputs=self._inputs)

    def load(self, budget: SweepPoint, starts: Sequence[SweepPoint]) -> SweepPoint | None:
        """The saved point for this budget, if it was planned from the same neighbours."""
        record = self._records.get(budget.label, {})
        if record.get("starts") != _starts(starts):
            return None
        return SweepPoint(**record["point"], design=design_from_record(record, budget.label))

    def save(self, point: SweepPoint, starts: Sequence[SweepPoint]) -> None:
        """Keep a point that has just been planned."""
        if self._out is None or point.design is None:
            return
        text = point_text(_point_record(point) | self._stamp | {"starts": _starts(starts)})
        name, place = f"{self._folder}/{point.label}.json", self._out.resolve()
        with writing_to(self._out), staged(place) as new:
            write_text(text, new / "point.json")
            (place / self._folder).mkdir(parents=True, exist_ok=True)
            (new / "point.json").replace(place / name)

    def drop_others(self, points: Sequence[SweepPoint]) -> None:
        """End the sweep: its points replace those of another. Those of a finished result stay until `save`."""
        if self._out is None or self._folder == POINTS or listed_files(self._out):
            return
        place = self._out.resolve()
        with writing_to(self._out), staged(place) as new:
            names = _write_points(points, place, new)
            with turn(place):
                move_in(new, names, place, replaceable(place, names, force=True, kind="sweep", inputs=self._inputs))


def write_points(sweep: Sweep, out: Path, folder: Path, *, force: bool) -> None:
    """Write the points of a finished sweep into ``folder``, which is to become ``out``."""
    _write_points(sweep.points, out, folder)
    own = {record.get("sweep") for record in own_points(folder, POINTS).values()}
    foreign = [name for name, record in own_points(out, POINTS).items() if record and record["sweep"] not in own]
    _check_foreign(out, foreign, force)


def _check_foreign(out: Path, names: Sequence[str], force: bool) -> None:
    if names and not force:
        raise OutputError(
            f"{out / names[0]} is from another sweep; choose another --out, or add --force to replace it."
        )


def _write_points(points: Sequence[SweepPoint], out: Path, folder: Path) -> list[str]:
    """Each point as the sweep saved it in ``out``, so that it can be taken up again; else without its digests."""
    saved = own_points(out, POINTS) | own_points(out, WAITING)  # of two alike, the later stays
    sources = {_outcome(record): out / name for name, record in saved.items() if record}
    names = []
    for point in points:
        if point.design is None:
            continue
        record = _point_record(point)
        source = sources.get(_outcome(record))
        names.append(f"{POINTS}/{point.label}.json")
        (folder / POINTS).mkdir(exist_ok=True)
        write_text(source.read_text("utf-8") if source else point_text(record | {"sweep": None}), folder / names[-1])
    return names


def _point_record(point: SweepPoint) -> dict[str, Any]:
    assert point.design is not None
    figures = {name: value for name, value in vars(point).items() if name != "design"}
    return design_record(point.design) | {"point": figures}


def _outcome(record: dict[str, Any]) -> str:
    """A point's budget, panels and width, which stay as they are from its planning to the end of the sweep."""
    figures = [record["point"].get(name) for name in ("panels", "tags", "extra_conjugates", "mean_pair_width")]
    return json_text([record.get("panels"), figures])


def _by_version(rules: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The rules as version 0.1.0 recorded them, and the later keys that are not at their defaults."""
    blank, lab = Problem(markers=["A"]).to_dict(), rules["lab"]
    pairs = ((rules, blank), (lab, blank["lab"]))
    later = [key for own, plain in pairs for key in own if key not in FIRST_KEYS and own[key] != plain.get(key)]
    if rules["populations"] == "none":  # as that version always planned
        later.remove("populations")
    first_lab = {key: value for key, value in lab.items() if key in FIRST_KEYS}
    for key in ("catalogue", "conjugates"):
        first_lab[key] = [{name: row[name] for name in row if name not in BENCH_FIELDS} for row in lab[key]]
    return {key: value for key, value in rules.items() if key in FIRST_KEYS} | {"lab": first_lab}, later


def _contents(value: Any) -> Any:
    """Everything in an input, as plain values. A field at its default is left out, so a new one changes nothing."""
    if is_dataclass(value):
        labels = NO_INPUT if hasattr(value, "markers") and hasattr(value, "assumed") else ()
        own = {each.name: (getattr(value, each.name), each.default) for each in fields(value)}
        return {
            name: _contents(item)
            for name, (item, default) in own.items()
            if name not in labels and not (type(item) is type(default) and item == default)
        }
    if isinstance(value, np.ndarray):
        # Single precision, so that rounding in the last digits on another machine does not make it another sweep.
        return hashlib.sha256(np.ascontiguousarray(value, dtype="<f4").tobytes()).hexdigest()
    if isinstance(value, Mapping):
        return {str(key): _contents(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(str, value))
    if isinstance(value, list | tuple):
        return [_contents(item) for item in value]
    return value if isinstance(value, Number | str | None) else str(value)


def _starts(starts: Sequence[SweepPoint]) -> str:
    return digest([start.design and design_record(start.design)["panels"] for start in starts])
