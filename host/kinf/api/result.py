"""What a command returns."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

_T = TypeVar("_T")


@dataclass(frozen=True)
class Result(Generic[_T]):
    facts: dict[str, Any]  # public: the keys of `--json`
    detail: _T  # whatever more it takes to describe them


def plain(value: Any) -> Any:
    """In JSON's types alone."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value
