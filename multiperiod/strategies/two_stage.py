"""The paper's decomposition: each step without storages, then a schedule that only moves the plants' heat."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S, Streams
from heatnet_ca.network import Network
from heatnet_ca.solving.step import Method
from multiperiod.master.program import Program, Terms
from multiperiod.master.proof import prove_at
from multiperiod.model.horizon import Horizon
from multiperiod.model.incumbent import ScheduleIncumbent
from multiperiod.primal.schedules import offer_states
from multiperiod.strategies.assumptions import partners, two_stage_assumptions
from multiperiod.strategies.decomposition import solve_by_prices
from multiperiod.subproblems.step_solver import StepSolver

_LEAST_SPREAD_K = 1e-3


def solve_in_two_stages(network: Network, step_solver: StepSolver, method: Method) -> None:
    incumbent, horizon = step_solver.incumbent, step_solver.horizon
    if not network.storages:
        return solve_by_prices(step_solver, method)
    incumbent.notes += [f"The two stages assume: {a}." for a in two_stage_assumptions(network) if not a.holds]
    incumbent.begin("first stage")
    clock = incumbent.clock.within((0.9 if method == "local" else 0.5) * incumbent.clock.remaining_s)
    first = ScheduleIncumbent(Horizon.of(network.replace(storages=[])), clock, incumbent.gap)
    solve_by_prices(StepSolver(first, step_solver.resources), method)
    if first.schedule is None:
        incumbent.notes.append(
            'The first stage found no way to run without the storages: use the strategy "prices".'
        )
        return
    incumbent.statistics.update(first.statistics, first_stage_cost=first.cost)  # type: ignore[call-overload]
    incumbent.begin("second stage")
    idle, partner = np.zeros(len(network.storages)), partners(network)
    states = [replace(point.state, tank_flow_kg_s=idle, tank_heat_kw=idle) for point in first.schedule]
    offer_states(step_solver, states)
    incumbent.notes += _too_cool_to_charge(horizon, states, partner)
    heat_kw, incumbent.prices = _schedule(horizon, states, partner)
    if heat_kw is not None:
        steps = zip(horizon.circuits, states, heat_kw, strict=True)
        offer_states(
            step_solver, [_with_tanks(circuit, state, heat, partner) for circuit, state, heat in steps]
        )
    if incumbent.schedule is None:
        incumbent.notes.append('The second stage found no way to keep the levels: use the strategy "prices".')
    elif method != "local" and incumbent.prices is not None:
        prove_at(step_solver, incumbent.prices, method)


def _schedule(
    horizon: Horizon, states: list[State], partner: dict[int, int]
) -> tuple[Floats | None, Floats | None]:
    """The tanks' heat and its value. Each kW from a tank saves one at its supplier; other tanks stay idle."""
    program, unit = Program(horizon.scale.cost), horizon.scale.heat_kw
    columns = np.empty(horizon.shape, dtype=np.intp)
    for step, (circuit, state) in enumerate(zip(horizon.circuits, states, strict=True)):
        suppliers, tanks = circuit.suppliers, circuit.tanks
        outlet_k = Streams(circuit, state).supplier_outlet_excess_k
        for tank in range(len(tanks)):
            if (supplier := partner.get(tank)) is None:
                columns[step, tank] = program.variable(0, 0, 0, unit)
                continue
            returned_k = max(state.excess_k[tanks.cold[tank]], tanks.min_excess_k[tank])
            is_warm = _offered_k(circuit, state, supplier) > returned_k + _LEAST_SPREAD_K
            can_take = is_warm and _meets_charge_temp(circuit, state, tank, supplier)
            can_give = outlet_k[supplier] <= tanks.max_excess_k[tank] + 1e-6
            columns[step, tank] = program.variable(
                -horizon.hours[step] * suppliers.heat_price_per_kwh[supplier],
                tanks.min_heat_kw[tank] * can_take,
                tanks.max_heat_kw[tank] * can_give,
                unit,
            )
        for supplier in set(partner.values()):
            given_kw = state.supplier_heat_kw[supplier]
            own = [(columns[step, tank], 1.0) for tank, other in partner.items() if other == supplier]
            program.row(own, given_kw - suppliers.max_heat_kw[supplier], given_kw)
    heat: list[list[Terms]] = [[[(column, 1.0)] for column in row] for row in columns]
    level_rows = program.tie_to_levels(horizon, heat)
    if (solution := program.solve()) is None:
        return None, None
    heat_kw = solution.values[columns]
    return np.where(abs(heat_kw) < horizon.scale.heat_tolerance_kw / 10, 0.0, heat_kw), -solution.duals[
        level_rows
    ]


def _offered_k(circuit: Circuit, state: State, supplier: int) -> float:
    """The water that a supplier would charge its tank with: as it is, or its hottest if it is idle."""
    if state.supplier_flow_kg_s[supplier] < STILL_KG_S:
        return float(circuit.suppliers.max_excess_k[supplier])
    return float(Streams(circuit, state).supplier_outlet_excess_k[supplier])


def _meets_charge_temp(circuit: Circuit, state: State, tank: int, supplier: int) -> bool:
    """The tank draws from its node, where cooler water from elsewhere may be mixed in."""
    hot, inlet_k = circuit.tanks.hot[tank], _offered_k(circuit, state, supplier)
    if Streams(circuit, state).inflow_kg_s[hot] >= STILL_KG_S:
        inlet_k = min(inlet_k, state.excess_k[hot])
    return bool(inlet_k >= circuit.tanks.charge_excess_k[tank] - 1e-6)


def _too_cool_to_charge(horizon: Horizon, states: list[State], partner: dict[int, int]) -> Iterator[str]:
    steps = list(zip(horizon.circuits, states, strict=True))
    for tank, supplier in partner.items():
        if count := sum(not _meets_charge_temp(circuit, state, tank, supplier) for circuit, state in steps):
            name = horizon.circuits[0].tanks.id[tank]
            yield (
                f"In {count} of {len(steps)} steps, the first stage left the water below the charge_temp_c "
                f'of storage {name!r}. The strategy "prices" can run hotter to charge it.'
            )


def _with_tanks(circuit: Circuit, state: State, heat_kw: Floats, partner: dict[int, int]) -> State:
    """The pipes see no change: a tank takes over part of its supplier's flow, or draws more through it."""
    tanks, excess_k = circuit.tanks, state.excess_k
    plant_flow, plant_kw = state.supplier_flow_kg_s.copy(), state.supplier_heat_kw.copy()
    tank_flow = np.zeros(len(tanks))
    for tank, supplier in partner.items():
        cold_k = excess_k[tanks.cold[tank]]
        if heat_kw[tank] < 0:
            cold_k = max(cold_k, tanks.min_excess_k[tank])
        hot_k = _offered_k(circuit, state, supplier)
        tank_flow[tank] = heat_kw[tank] / physics.heat_kw(circuit, 1, max(hot_k - cold_k, _LEAST_SPREAD_K))
        plant_flow[supplier] -= tank_flow[tank]
        plant_kw[supplier] -= heat_kw[tank]
    plant_flow[plant_flow < STILL_KG_S] = 0
    shifted = replace(
        state,
        supplier_flow_kg_s=plant_flow,
        supplier_heat_kw=np.where(plant_flow, np.maximum(plant_kw, 0), 0.0),
        tank_flow_kg_s=tank_flow,
        tank_heat_kw=heat_kw,
    )
    # Only the return point changes, by the water that a charging tank sends back.
    cold, mixed_k = tanks.cold[heat_kw < 0], excess_k.copy()
    mixed_k[cold] = Streams(circuit, shifted).mixed_excess_k[cold]
    return replace(shifted, excess_k=mixed_k)
