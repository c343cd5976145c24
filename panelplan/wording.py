"""Numbers and names as they stand in a sentence."""

from collections.abc import Iterable


def count(number: int, noun: str) -> str:
    """Such as "1 panel" or "1,200 pairs"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(names: Iterable[str], most: int = 12) -> str:
    """Names with commas, cut short after ``most``."""
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
