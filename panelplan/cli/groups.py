"""Lets commands share groups of flags, so that each flag is declared once."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any


@dataclass(frozen=True)
class Group:
    """Base of a group: a dataclass whose fields are Typer options."""

    def given(self) -> dict[str, Any]:
        """The flags that were given, by keyword."""
        return {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) != f.default}


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Spread each parameter that is annotated with a `Group` into its flags, and gather them for the call."""
    declared = inspect.signature(command).parameters
    groups = {
        name: parameter.annotation
        for name, parameter in declared.items()
        if isinstance(parameter.annotation, type) and issubclass(parameter.annotation, Group)
    }
    spread = [
        flag.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in declared.items()
        for flag in (inspect.signature(groups[name]).parameters.values() if name in groups else [parameter])
    ]

    @wraps(command)
    def run(**values: Any) -> None:
        built = {name: group(**{f.name: values.pop(f.name) for f in fields(group)}) for name, group in groups.items()}
        command(**values, **built)

    vars(run)["__signature__"] = inspect.Signature(spread)
    run.__annotations__ = {flag.name: flag.annotation for flag in spread}
    return run
