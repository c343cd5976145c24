"""What the user says where a sheet can be read in two ways: ``--worksheet``, ``--column`` and ``--decimal``."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from panelplan.errors import InputError
from panelplan.io.tables.doubts import sheet_warnings, warn_of_sheet

IGNORE = "ignore"


@dataclass(frozen=True)
class Choices:
    """The choices in force. ``columns`` pairs a role with a header; ``met`` gathers the names that a file had."""

    worksheets: tuple[str, ...] = ()
    columns: tuple[tuple[str, str], ...] = ()
    decimal: str | None = None
    met: set[str] = field(default_factory=set)


_CHOICES: ContextVar[Choices | None] = ContextVar("sheet_choices", default=None)


def current_choices() -> Choices:
    """The choices of the enclosing `sheet_choices` blocks."""
    return _CHOICES.get() or Choices()


@contextmanager
def sheet_choices(
    *,
    worksheet: str | Sequence[str] | None = None,
    column: Mapping[str, str | Sequence[str]] | None = None,
    decimal: str | None = None,
) -> Iterator[None]:
    """Settle how the sheets that are read inside a ``with`` block are understood.

    Parameters
    ----------
    worksheet
        One title or several. Of a workbook that has any of them, only those are read.
    column
        For a role such as "price", the header of its column, in each sheet that has that header. The role
        "ignore" leaves a column unread. A capital letter that is no header names a column by its place.
    decimal
        "." or ",": the decimal mark, where a sheet's own numbers do not show it. An outer block's prevails,
        so that a flag overrules a problem file.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal is {decimal!r}; give a point or a comma.")
    outer = current_choices()
    titles = _listed(worksheet)
    columns = tuple((role, header) for role, headers in (column or {}).items() for header in _listed(headers))
    token = _CHOICES.set(
        Choices((*outer.worksheets, *titles), (*outer.columns, *columns), outer.decimal or decimal, outer.met)
        if titles or columns or decimal
        else _CHOICES.get()
    )
    try:
        yield
    finally:
        _CHOICES.reset(token)
    for warning in _idle(Choices(titles, columns, met=outer.met)):
        warn_of_sheet(warning)


def warnings_for_result() -> tuple[str, ...]:
    """What a result that is saved now must repeat: the warnings kept, and the choices that no sheet has met."""
    return tuple(dict.fromkeys([*sheet_warnings(), *_idle(current_choices())]))


def _idle(choices: Choices) -> list[str]:
    asked = {title: f"--worksheet {title}" for title in choices.worksheets}
    asked |= {header: f"--column {role}={header}" for role, header in choices.columns}
    return [f"'{asked[name]}' fits none of the sheets that were read." for name in sorted(asked.keys() - choices.met)]


def _listed(names: str | Sequence[str] | None) -> tuple[str, ...]:
    return (
        (names,)
        if isinstance(names, str)
        else tuple(map(str, names if isinstance(names, Sequence) else [] if names is None else [names]))
    )
