"""A table for each kind of element, over the held steps. The map takes its values from these too."""

from collections.abc import Iterator

import numpy as np

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.model.circuit import SIDES
from heatnet_ca.model.physics import STILL_KG_S
from heatnet_ca.network.elements import TABLES
from heatnet_ca.output.critical import STATES, spare, states
from heatnet_ca.output.report.columns import Spec, choices, numbers, table, texts
from heatnet_ca.results import Result
from heatnet_ca.results.quantities import columns_in_use

# A column that is not listed goes by its meaning.
_LABELS = {
    "flow_kg_s": "Flow",
    "heat_kw": "Heat",
    "heat_loss_kw": "Heat loss",
    "velocity_m_s": "Velocity",
    "friction_pa_per_m": "Friction",
    "supply_temp_c": "Supply temperature",
    "outlet_temp_c": "Outlet temperature",
    "dp_pa": "Pressure difference",
    "pump_kw": "Pump power",
    "marginal_cost_per_kwh": "Marginal cost of heat",
    "bypass_kg_s": "Bypass flow",
    "power_kw": "Heat pump power",
    **{f"{side}_boost_pa": f"{side.capitalize()} boost" for side in SIDES},
    **{f"{side}_valve_dp_pa": f"{side.capitalize()} throttling" for side in SIDES},
}
_FLAGS = {"supply_closed": "Supply valve closed", "return_closed": "Return valve closed", "started": "Starts"}
_STORAGE_LABELS = {"flow_kg_s": "Flow given", "heat_kw": "Heat given"}


def element_tables(result: Result, steps: Indices) -> dict[str, Spec]:
    tables = _Tables(result, steps)
    return {name: table(name, list(tables.columns(name))) for name in TABLES}


class _Tables:
    def __init__(self, result: Result, steps: Indices) -> None:
        self.result, self.network, self.steps = result, result.network, steps

    def held(self, name: str, field: str) -> Floats:
        return self.result.values[name][field][self.steps]

    def columns(self, name: str) -> Iterator[Spec]:
        network, elements = self.network, getattr(self.network, name)
        yield texts(TABLES[name].noun.capitalize(), [element.id for element in elements])
        if name == "nodes":
            if any(node.height_m for node in elements):
                yield numbers(network, "Height", "m", [node.height_m for node in elements])
        elif name == "pipes":
            yield from self._pipes()
        else:
            yield texts("Node", [unit.node for unit in elements])
        if len(self.steps):
            yield from self._results(name)

    def _results(self, name: str) -> Iterator[Spec]:
        labels = _LABELS | (_STORAGE_LABELS if name == "storages" else {})
        for field, column in columns_in_use(self.network, name).items():
            values = self.held(name, field)
            if field.removesuffix("_flow_kg_s") in SIDES:
                continue
            if field == "outlet_temp_c":
                values = np.where(np.abs(self.held(name, "flow_kg_s")) >= STILL_KG_S, values, np.nan)
            if field in _FLAGS:
                yield choices(_FLAGS[field], ("", "yes"), values)
            else:
                label = labels.get(field, column.meaning.capitalize())
                yield numbers(self.network, label, column.unit, values, field)
        if name == "nodes":
            dp_pa = self.held(name, "supply_pressure_pa") - self.held(name, "return_pressure_pa")
            yield numbers(self.network, _LABELS["dp_pa"], "Pa", dp_pa, "dp_pa")
        if name == "consumers":
            spare_pa, spare_k = spare(self.result, self.steps)
            yield numbers(self.network, "Pressure to spare", "Pa", spare_pa)
            yield numbers(self.network, "Temperature to spare", "K", spare_k)
            yield choices("Critical", STATES, states(spare_pa, spare_k), "critical")

    def _pipes(self) -> Iterator[Spec]:
        """Flows are shown without a sign, between the node that the water leaves and the one it reaches."""
        network, pipes = self.network, self.network.pipes
        ids = [node.id for node in network.nodes]
        row = {id: index for index, id in enumerate(ids)}
        start, end = np.reshape([(row[p.from_node], row[p.to_node]) for p in pipes], (-1, 2)).T
        if len(self.steps):
            supply, back = (self.held("pipes", f"{side}_flow_kg_s") for side in SIDES)
            is_mirrored = np.allclose(supply, back, rtol=0, atol=5e-4)
            for side, flow in [("supply", supply)] + [("return", -back)] * (not is_mirrored):
                words = "Flow" if is_mirrored else f"{side.capitalize()} flow"
                origin, target = np.where(flow < 0, end, start), np.where(flow < 0, start, end)
                yield choices(
                    f"{words} from", ids, np.where(np.isnan(flow), np.nan, origin), f"{side}_origin"
                )
                yield choices(f"{words} to", ids, np.where(np.isnan(flow), np.nan, target))
                yield numbers(network, words, "kg/s", np.abs(flow), f"{side}_flow_kg_s")
        else:
            yield from (choices("From", ids, start), choices("To", ids, end))
        yield numbers(network, "Length", "m", [pipe.length_m for pipe in pipes])
        yield numbers(network, "Inner diameter", "mm", [1000 * pipe.diameter_m for pipe in pipes])
