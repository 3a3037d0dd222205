"""The page's data as text: JSON, with all arrays moved into one compressed block. `web/data.js` undoes it."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from heatnet_ca.arrays import Indices
from heatnet_ca.results.quantities import COLUMNS, columns_in_use
from heatnet_ca.results.result import Result, known_steps, shown_step

# A number takes at most 5.4 bytes of the page, and about 3.5 as a rule. The plotting library takes 5 MB.
MOST_NUMBERS = 3_000_000
_LEAST_STEPS = 4
_NUMBERS_A_PLANT = 9  # in the charts, for each step
_ADDED_COLUMNS = 3  # at most, that a table of the page has beyond the result's


def pack(data: dict[str, Any]) -> str:
    """JSON that is safe within a script element."""
    arrays, size = [np.zeros(0, "<f4")], 0

    def place(array: np.ndarray) -> dict[str, list[int]]:
        nonlocal size
        arrays.append(array.astype("<f4").ravel())
        size += array.size
        return {"packed": [size - array.size, size]}

    text = json.dumps(data, default=place, allow_nan=False, separators=(",", ":"))
    # Neighbouring numbers share their leading bytes, which compress well once they stand together.
    planes = np.concatenate(arrays).view(np.uint8).reshape(-1, 4).T
    numbers = base64.b64encode(zlib.compress(planes.tobytes())).decode()
    return json.dumps({"text": text, "numbers": numbers}).replace("<", "\\u003c")


def held_steps(result: Result) -> Indices:
    """The steps that the page holds in full: all that fit, and always the highest and lowest demand."""
    network, known = result.network, known_steps(result)
    widths = {table: len(columns_in_use(network, table)) + _ADDED_COLUMNS for table in COLUMNS}
    each = sum(len(getattr(network, table)) * width for table, width in widths.items())
    charted = network.step_count * _NUMBERS_A_PLANT * (len(network.suppliers) + len(network.storages))
    room = max((MOST_NUMBERS - charted) // each, _LEAST_STEPS)
    if len(known) <= room:
        return known
    # Even strides could meet the same hour of each day, so each stretch gives a different part of itself.
    stretches = np.array_split(known, room - 2)
    spread = [own[int(len(own) * (0.618034 * index % 1))] for index, own in enumerate(stretches)]
    lowest = known[result.values["consumers"]["heat_kw"][known].sum(axis=1).argmin()]
    return np.unique([*spread, shown_step(result), lowest])
