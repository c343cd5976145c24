"""What a lab owns, can buy and keeps free."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Lab:
    """The lab's tags, reagents and limits. The default is a mass cytometer and a free choice of conjugates."""

    pin_tags: Mapping[str, str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return {"pin_tags": dict(self.pin_tags)}
