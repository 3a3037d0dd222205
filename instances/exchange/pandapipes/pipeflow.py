"""pandapipes' own operating point, for what its tables do not state."""

import copy
from functools import cached_property
from math import isfinite
from typing import Any

from instances.exchange.draft import Draft
from instances.exchange.pandapipes.common import PIPEFLOW_OPTIONS, require_pandapipes
from instances.exchange.pandapipes.tables import Row


class Pipeflow:
    """Runs on a copy of the network, once, and only if a value is asked for."""

    def __init__(self, net: Any, draft: Draft) -> None:
        self._net, self._draft = net, draft

    @property
    def converged(self) -> bool:
        return self._solved is not None

    def heat_capacity_j_per_kg_k(self, temp_k: float) -> float:
        return float(self._net.fluid.get_heat_capacity(temp_k))

    def value(self, row: Row, column: str) -> float | None:
        if self._solved is None:
            return None
        value = float(self._solved[f"res_{row.table}"].at[row.index, column])
        return value if isfinite(value) else None

    @cached_property
    def _solved(self) -> Any:
        net = copy.deepcopy(self._net)
        try:
            require_pandapipes().pipeflow(net, transient=False, **PIPEFLOW_OPTIONS)
        except Exception as error:  # pandapipes has no common type for its failures.
            self._draft.notes.append(f"pandapipes' pipeflow failed ({error}), so it gives no operating point")
            return None
        return net
