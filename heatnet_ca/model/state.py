"""The operating point of one step."""

from dataclasses import dataclass

from heatnet_ca.arrays import Floats


@dataclass(frozen=True, eq=False)
class State:
    """Values in the order of a circuit's tables. Outlet temperatures and pump powers follow from them."""

    excess_k: Floats
    pressure_pa: Floats
    pipe_flow_kg_s: Floats
    consumer_flow_kg_s: Floats
    supplier_flow_kg_s: Floats
    supplier_heat_kw: Floats
    tank_flow_kg_s: Floats  # positive while discharging, like the heat
    tank_heat_kw: Floats
