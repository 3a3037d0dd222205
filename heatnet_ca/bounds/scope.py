"""What the bounding methods model. Name an array here once the reductions and relaxations allow for it."""

from heatnet_ca.model.scope import REFERENCE_SIDE, Scope

_ARRAYS = {
    "pipes": "valve ever_throttled pump_max_dp_pa pump_efficiency power_price_per_kwh",
    "consumers": "bypass_kg_s ever_bypassed has_thermostat max_bypass_kg_s",
    "suppliers": "min_heat_kw min_excess_k max_flow_kg_s source_excess_k carnot_share running_price_per_h",
    "tanks": "charge_excess_k",
}
_KNOWN = (
    REFERENCE_SIDE,
    *(f"{table}.{array}" for table, names in _ARRAYS.items() for array in names.split()),
)

BOUNDS = Scope("the bounding methods", _KNOWN)
SET_POINTS = Scope("the set-point search", _KNOWN)
# With the other components, HiGHS's own cuts have cut off an optimum in the blind soak.
MILP = Scope("the MILP", (REFERENCE_SIDE, "tanks.charge_excess_k"))
NESTED_CUTS = Scope("the method of nested cuts")


class NotApplicableError(Exception):
    """A bounding method cannot model this network. The message says why."""
