"""Names that equal data shares in every process and on every machine. Checkpoints know steps by them."""

import hashlib
from dataclasses import fields
from typing import Any

import numpy as np

from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.scope import basic_arrays, extensions
from heatnet_ca.model.table import Table


def digest(*parts: Any) -> str:
    return hashlib.blake2b(b"|".join(map(_as_bytes, parts)), digest_size=12).hexdigest()


class CircuitDigests:
    """Names one circuit after another. A table that the steps share is written out only once."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[Table, bytes]] = {}

    def of(self, circuit: Circuit) -> str:
        values = (getattr(circuit, field.name) for field in fields(circuit))
        return digest(*(self._written(v) if isinstance(v, Table) else v for v in values if not _is_unused(v)))

    def _written(self, table: Table) -> bytes:
        """What is not basic counts only while in use, so that old names stay valid."""
        if table.name not in self._last or self._last[table.name][0] is not table:
            basic = [getattr(table, array) for array in basic_arrays(table)]
            further = [part for array in extensions(table) for part in (array, getattr(table, array))]
            self._last[table.name] = table, b"|".join(map(_as_bytes, [*basic, *further]))
        return self._last[table.name][1]


def _as_bytes(data: Any) -> bytes:
    if isinstance(data, np.ndarray):  # twelve digits, since the last ones differ between machines
        return ("%.12g " * data.size % tuple(data.ravel().tolist()))[:-1].encode()
    return data if isinstance(data, bytes) else repr(data).encode()


def _is_unused(data: Any) -> bool:
    return isinstance(data, Table) and not len(data) and not basic_arrays(data)
