"""One step's steady state: a rough start, Newton's method, and the least pump head that serves everyone."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Floats
from heatnet_ca.model.components.fittings import CLOSED
from heatnet_ca.model.estimate import estimate
from heatnet_ca.model.graph import Mask, components
from heatnet_ca.model.state import State
from heatnet_ca.model.streams import STILL_KG_S, Streams
from heatnet_ca.simulation.compiled import Compiled
from heatnet_ca.simulation.equations import Equations

_SWEEPS = (4, 12, 40, 150)  # of each start in turn
_MAX_STEPS, _MAX_HALVINGS = 50, 10
_SOLVED = 1e-9
_FAST = 0.2  # while each step shrinks the residual to this share, the Jacobian is kept
_MEMORY = 5  # a step must beat the worst of this many residuals, which lets a pipe's flow pass through zero


def steady_states(equations: Equations, compiled: Compiled, before: State | None = None) -> Iterator[State]:
    """Where Newton's method ends from ever better starts. The caller checks each, and takes the first.

    `before` is the steady state of a similar step.
    """
    for start in _starts(equations, before):
        state = equations.state(_newton(compiled, start, equations.positive))
        yield replace(state, pressure_pa=_pressures(equations, state))


def _starts(equations: Equations, before: State | None) -> Iterator[Floats]:
    if before is not None and np.all(
        (unknowns := equations.unknowns(before))[equations.positive] > STILL_KG_S
    ):
        yield unknowns
    for sweeps in _SWEEPS:
        yield equations.unknowns(_start(equations, sweeps))


def _start(equations: Equations, sweeps: int) -> State:
    """The balancing supplier's share depends on the losses, so a first estimate finds those."""
    circuit, points = equations.circuit, equations.set_points[equations.circuit.suppliers.name]
    demand_kw, fittings = circuit.consumers.demand_kw.sum(), equations.set_points[circuit.pipes.name]
    heat_kw = points.rough_heat_kw(circuit, circuit.consumers.return_excess_k)
    boost_pa = 0.0 if fittings is None else fittings.boost_pa

    def with_losses(loss_kw: float, sweeps: int) -> State:
        left_kw = max(demand_kw + loss_kw - heat_kw.sum(), 1e-3 * demand_kw) or 1.0
        share = np.where(points.balances, left_kw, heat_kw)
        return estimate(circuit, points.excess_k, share, sweeps, boost_pa)

    if not heat_kw.any():
        return with_losses(0, sweeps)
    return with_losses(Streams(circuit, with_losses(0, 2)).pipe_heat_loss_kw.sum(), sweeps)


def _newton(equations: Compiled, unknowns: Floats, positive: Mask) -> Floats:
    residual, solve = equations.residual(unknowns), None
    sizes: list[np.floating] = []
    for _ in range(_MAX_STEPS):
        if np.abs(residual).max() < _SOLVED:
            break
        sizes.append(np.linalg.norm(residual))
        if solve is None or sizes[-1] > _FAST * sizes[-2]:
            try:
                solve = equations.factorised(unknowns)
            except RuntimeError:  # singular
                break
        step = solve(-residual)
        # A consumer's equation has a false root, with flow and cooling both negative.
        floor = np.where(positive, 0.3 * unknowns, -np.inf)
        for halvings in range(_MAX_HALVINGS):
            trial = np.maximum(unknowns + step / 2**halvings, floor)
            if np.linalg.norm(residual := equations.residual(trial)) < max(sizes[-_MEMORY:]):
                break
        else:
            break
        unknowns = trial
    return unknowns


def _pressures(equations: Equations, state: State) -> Floats:
    """Add the heights, hold the reference, and lower the return side until every unit has its least head."""
    circuit = equations.circuit
    joined = circuit.pipes.valve != CLOSED
    part = components(len(circuit.points), circuit.pipes.start[joined], circuit.pipes.end[joined])
    pressure_pa = physics.static_pressure_pa(circuit) + state.pressure_pa
    pressure_pa -= state.pressure_pa[circuit.reference_point]
    lowering_pa = np.full(part.max() + 1, -np.inf)
    for units in circuit.units:
        in_use = (
            units.flow_kg_s(state) >= STILL_KG_S if (signs := units.fixed_signs()) is None else signs != 0
        )
        lacking_pa = units.least_head_pa - physics.head_pa(units, pressure_pa)
        np.maximum.at(lowering_pa, part[units.cold[in_use]], lacking_pa[in_use])
    lowering_pa = np.nan_to_num(lowering_pa, neginf=0)[part]
    return pressure_pa - lowering_pa + lowering_pa[circuit.reference_point]
