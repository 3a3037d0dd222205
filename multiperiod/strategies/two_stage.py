"""The paper's decomposition: each step without storages, then a schedule that only moves the plants' heat."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heatnet_ca.model.circuit import Circuit, Floats
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import Streams
from heatnet_ca.network import Network
from heatnet_ca.solving.step import Method
from multiperiod.master.program import Program, Terms
from multiperiod.master.proof import prove_at
from multiperiod.model.horizon import Horizon
from multiperiod.model.incumbent import ScheduleIncumbent
from multiperiod.primal.schedules import offer_states
from multiperiod.strategies.assumptions import partners, two_stage_assumptions
from multiperiod.strategies.decomposition import solve_by_prices
from multiperiod.subproblems.beside import Pair
from multiperiod.subproblems.step_solver import StepSolver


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
            pair = Pair(circuit, state, tank, supplier)
            can_give = outlet_k[supplier] <= tanks.max_excess_k[tank] + 1e-6
            columns[step, tank] = program.variable(
                -horizon.hours[step] * suppliers.heat_price_per_kwh[supplier],
                tanks.min_heat_kw[tank] * pair.can_charge,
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


def _too_cool_to_charge(horizon: Horizon, states: list[State], partner: dict[int, int]) -> Iterator[str]:
    steps = list(zip(horizon.circuits, states, strict=True))
    for tank, supplier in partner.items():
        if count := sum(not Pair(circuit, state, tank, supplier).is_hot_enough for circuit, state in steps):
            name = horizon.circuits[0].tanks.id[tank]
            yield (
                f"In {count} of {len(steps)} steps, the first stage left the water below the charge_temp_c "
                f'of storage {name!r}. The strategy "prices" can run hotter to charge it.'
            )


def _with_tanks(circuit: Circuit, state: State, heat_kw: Floats, partner: dict[int, int]) -> State:
    """The pipes see no change: a tank takes over part of its supplier's flow, or draws more through it."""
    for tank, supplier in partner.items():
        state = Pair(circuit, state, tank, supplier).traded(float(heat_kw[tank]), thrifty=False)
    return state
