"""How much memory a task's result holds."""

import sys
from collections.abc import Mapping
from types import FunctionType, ModuleType

import numpy as np


def size_of(value: object) -> int:
    """Bytes in ``value`` and what it contains. A view counts as the array it keeps alive."""
    total = 0
    seen: set[int] = set()
    pending = [value]
    while pending:
        item = pending.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | FunctionType):
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray):
            if isinstance(item.base, np.ndarray):
                pending.append(item.base)
            else:
                total += item.nbytes
            continue
        total += sys.getsizeof(item)
        if isinstance(item, Mapping):
            pending.extend(item.values())
        elif isinstance(item, list | tuple | set | frozenset):
            pending.extend(item)
        else:
            pending.extend(getattr(item, "__dict__", {}).values())
            pending.extend(getattr(item, name, None) for name in getattr(item, "__slots__", ()))
    return total
