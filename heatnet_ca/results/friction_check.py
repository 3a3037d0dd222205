"""How far the pressures of a result would move under Colebrook's friction, to first order."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from heatnet_ca.model import physics
from heatnet_ca.model.circuit import Circuit, Floats, Indices, build_circuit, nikuradse_friction
from heatnet_ca.model.components.fittings import OPEN
from heatnet_ca.model.conditions import element_name
from heatnet_ca.model.friction import friction_factors, reynolds_at
from heatnet_ca.model.graph import Mask, components, first_of_each
from heatnet_ca.model.state import State
from heatnet_ca.model.worst import worst_of
from heatnet_ca.results.result import Result, known_steps

NOTABLE_SHARE = 0.1
_LEAST_PA = 100.0
_STEPS_AT_ONCE = 200  # keeps the arrays of a year small
_ADVICE = (
    "The model uses Nikuradse's factor, which holds for rough pipes and fast flow. Solve or simulate with "
    "`--friction colebrook`, or set the pipes' friction_factor, as `heatnet convert --freeze-friction` does."
)


def friction_objection(result: Result, states: Sequence[State | None]) -> Iterator[str]:
    """One note if a pump's head would change by over a tenth, or if such a change would break a limit."""
    network, circuit = result.network, build_circuit(result.network)
    unset = {pipe.id for pipe in network.pipes if pipe.friction_factor is None and pipe.length_m}
    if not unset:
        return
    shift = _Shift(result, circuit, np.array([id in unset for id in circuit.pipes.id]))
    rise_pa = np.zeros((len(states), sum(map(len, circuit.sources))))
    broken = []
    known = known_steps(result)
    for steps in np.array_split(known, -(-len(known) // _STEPS_AT_ONCE)):
        own = [state for step in steps if (state := states[step]) is not None]
        change_pa = shift.of(steps, own)
        rise_pa[steps] = change_pa[:, circuit.of_sources("hot")] - change_pa[:, circuit.of_sources("cold")]
        before_pa = np.array([state.pressure_pa for state in own])
        for beyond_pa, row, text in _broken_pressure_limit(circuit, before_pa, change_pa):
            broken.append((beyond_pa, f"step {steps[row]}: " * (len(states) > 1) + text))
    if text := _changed_head(result, circuit, rise_pa) or max(broken, default=(0, ""))[1]:
        yield f"{text}. {_ADVICE}"


def _changed_head(result: Result, circuit: Circuit, rise_pa: Floats) -> str:
    head_pa, flow = (
        np.hstack([result.values[table.elements][field] for table in circuit.sources])
        for field in ("dp_pa", "flow_kg_s")
    )
    most_pa = circuit.of_sources("max_dp_pa")
    # Against a limit, the measure is the part of the head that goes into friction.
    friction_pa = np.maximum(head_pa - circuit.consumers.min_dp_pa.max(initial=0), 0)
    breaks = (flow > 0) & (head_pa + rise_pa > most_pa) & (rise_pa > NOTABLE_SHARE * friction_pa + _LEAST_PA)
    changes = (flow > 0) & (np.abs(rise_pa) > np.maximum(NOTABLE_SHARE * head_pa, _LEAST_PA))
    if not (worst := worst_of(np.where(breaks if breaks.any() else changes, np.abs(rise_pa), 0))):
        return ""
    pump = [unit for table in circuit.sources for unit in getattr(result.network, table.elements)][
        worst.index
    ]
    limit = f", which breaks its max_dp_pa of {most_pa[worst.index] / 1000:.1f} kPa" if breaks.any() else ""
    return (
        f"{worst.when}{pump.label}: with Colebrook's friction its pump head would be about "
        f"{(head_pa + rise_pa)[worst.at] / 1000:.1f} kPa and not {head_pa[worst.at] / 1000:.1f}{limit}"
        f"{worst.others('pump')}"
    )


def _broken_pressure_limit(
    circuit: Circuit, before_pa: Floats, change_pa: Floats
) -> Iterator[tuple[float, int, str]]:
    """The worst one, if there is any: by how much, in which row, and in words."""
    points, after_pa = circuit.points, before_pa + change_pa
    beyond_pa = np.maximum(points.min_pressure_pa - after_pa, after_pa - points.max_pressure_pa)
    friction_pa = np.abs(before_pa - physics.static_pressure_pa(circuit))
    friction_pa -= circuit.consumers.min_dp_pa.max(initial=0) * (np.array(points.side) == "return")
    notable = np.abs(change_pa) > NOTABLE_SHARE * np.maximum(friction_pa, 0) + _LEAST_PA
    if worst := worst_of(np.where(notable, beyond_pa, 0)):
        end = "min" if after_pa[worst.at] < points.min_pressure_pa[worst.index] else "max"
        text = (
            f"{element_name(circuit, 'node', worst.index)}: with Colebrook's friction its pressure would be "
            f"about {after_pa[worst.at] / 1000:.0f} kPa and not {before_pa[worst.at] / 1000:.0f}, "
            f"which breaks its {end}_pressure_pa"
        )
        yield beyond_pa[worst.at], worst.step, text


class _Shift:
    """The change in each point's pressure if every unit keeps its flow and the worst-placed one its head."""

    def __init__(self, result: Result, circuit: Circuit, varies: Mask) -> None:
        self.result, self.circuit, self.varies = result, circuit, varies
        pipes, size = circuit.pipes, len(circuit.points)
        self.part = components(size, pipes.start, pipes.end)
        rows = np.arange(len(pipes))
        self.incidence = sparse.csr_array(
            (np.repeat([1.0, -1.0], len(pipes)), (np.r_[rows, rows], np.r_[pipes.start, pipes.end])),
            shape=(len(pipes), size),
        )

    def of(self, steps: Indices, states: Sequence[State]) -> Floats:
        """By step and point."""
        circuit, pipes = self.circuit, self.circuit.pipes
        flow = np.array([state.pipe_flow_kg_s for state in states])
        ambient_c = np.broadcast_to(
            self.result.network.settings.ambient_temp_c, self.result.network.step_count
        )
        temp_c = np.array([state.excess_k for state in states]) + ambient_c[steps, None]
        reynolds = reynolds_at(pipes, flow, (temp_c[:, pipes.start] + temp_c[:, pipes.end]) / 2)
        rough = nikuradse_friction(pipes.diameter_m, np.where(self.varies, pipes.roughness_m, 1e-5))
        ratio = np.where(self.varies, friction_factors(pipes, reynolds) / rough, 1)
        change_pa = self._spread((ratio - 1) * physics.friction_drop_pa(pipes.resistance, flow), flow)
        change_pa -= self._lowering_pa(steps, change_pa)[:, self.part]
        return change_pa - change_pa[:, [circuit.reference_point]]

    def _spread(self, extra_drop_pa: Floats, flow: Floats) -> Floats:
        """Around a ring the flows shift until the drops add up again. The steps share their mean slopes."""
        slope = self.circuit.pipes.resistance * np.abs(flow).mean(axis=0)
        if not slope.any():
            return np.zeros((len(flow), len(self.part)))
        # A valve that never passes water ties the pressures at its ends no more than it must.
        shut = (self.circuit.pipes.valve != OPEN) & ~flow.any(axis=0)
        weighted = self.incidence.T @ sparse.diags_array(
            np.where(shut, 1e-6, 1 / (slope / slope.max() + 1e-8))
        )
        grounded = np.isin(np.arange(len(self.part)), first_of_each(self.part))
        laplacian = weighted @ self.incidence + sparse.diags_array(grounded.astype(float))
        return splu(sparse.csc_matrix(laplacian)).solve(weighted @ extra_drop_pa.T).T

    def _lowering_pa(self, steps: Indices, change_pa: Floats) -> Floats:
        """By step and part, how far the return side must sink to keep the least margin of head."""
        circuit, values = self.circuit, self.result.values
        before_pa, after_pa = np.full((2, len(steps), self.part.max() + 1), -np.inf)
        for units in circuit.units:
            own, least_pa = values[units.elements], units.least_head_pa
            lacking_pa = np.where(own["flow_kg_s"][steps] != 0, least_pa - own["dp_pa"][steps], -np.inf)
            gain_pa = change_pa[:, units.hot] - change_pa[:, units.cold]
            for part in np.unique(self.part[units.cold]):
                within = self.part[units.cold] == part
                for most_pa, now_pa in ((before_pa, lacking_pa), (after_pa, lacking_pa - gain_pa)):
                    most_pa[:, part] = np.maximum(most_pa[:, part], now_pa[:, within].max(axis=1))
        return np.nan_to_num(after_pa, neginf=0) - np.nan_to_num(before_pa, neginf=0)
