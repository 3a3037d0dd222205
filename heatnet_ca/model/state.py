"""The operating point of one step."""

from dataclasses import dataclass

import numpy as np

from heatnet_ca.arrays import Floats


@dataclass(frozen=True, eq=False)
class State:
    """Values in the order of a circuit's tables. Outlet temperatures and pump powers follow from them."""

    excess_k: Floats
    pressure_pa: Floats
    pipe_flow_kg_s: Floats
    consumer_flow_kg_s: Floats  # without the bypass
    supplier_flow_kg_s: Floats
    supplier_heat_kw: Floats
    tank_flow_kg_s: Floats  # positive while discharging, like the heat
    tank_heat_kw: Floats
    consumer_bypass_kg_s: Floats = None  # type: ignore[assignment]  # if left out, no water passes any bypass

    def __post_init__(self) -> None:
        if self.consumer_bypass_kg_s is None:
            object.__setattr__(self, "consumer_bypass_kg_s", np.zeros(self.consumer_flow_kg_s.shape[0]))
