"""Why a horizon has no schedule, in words."""

import numpy as np

from heatnet_ca.diagnosis import explain_failure
from heatnet_ca.network import Network
from heatnet_ca.runtime.clock import Clock
from multiperiod.master.restricted import shortfall
from multiperiod.model.pool import Objective
from multiperiod.subproblems.step_solver import StepSolver
from multiperiod.subproblems.subproblem import priced
from multiperiod.subproblems.tally import in_words

_LEAST_S = 0.4
_SCHEDULE_PER_PASS = 1.3  # a schedule takes so many times as long as solving each step once


def explain(network: Network, step_solver: StepSolver) -> list[str]:
    horizon, clock, boxes = step_solver.horizon, step_solver.incumbent.clock, step_solver.horizon.boxes()
    if clock.expired and step_solver.incumbent.status == "unknown":
        return [_out_of_time(step_solver)]
    # A proof may have come before any point was sought. Rewarding stored heat finds the most thrifty ones.
    brief = Clock(max(clock.remaining_s / 2, _LEAST_S), interruption=clock.interruption)
    tanks = horizon.shape[1]
    thrifty = {step: (Objective((1.0,) * tanks, weight=0.0), box) for step, box in enumerate(boxes)}
    ruled_out = [step for step, box in enumerate(boxes) if step_solver.pools[step].rules_out(box)]
    if not ruled_out:
        step_solver.ask(thrifty, "descend", clock=brief)
    points = [known.points_in(box) for known, box in zip(step_solver.pools, boxes, strict=True)]
    if bare := ruled_out or [step for step, own in enumerate(points) if not own]:
        step, box = bare[0], boxes[bare[0]]
        circuit = priced(horizon.circuits[step], Objective((0.0,) * tanks), box)
        others = f", nor for {len(bare) - 1} later steps" if len(bare) > 1 else ""
        help = f" The storages can give at most {sum(box.high):.6g} kW in it." if tanks else ""
        return [
            f"There is no operating point for step {step}{others}.{help}",
            *explain_failure(network, circuit, clock),
        ]
    missing_kwh, rewards = shortfall(horizon, points, Clock(interruption=clock.interruption))
    if missing_kwh <= horizon.scale.level_tolerance_kwh:
        return ["Each step has operating points, but none were found that fit together: allow more time."]
    names = ", ".join(
        repr(tank.id) for tank, own in zip(network.storages, rewards.T, strict=True) if own.any()
    )
    last = np.flatnonzero(rewards.any(axis=1)).max(initial=0)
    fields = "max_charge_kw, and at the suppliers' max_heat_kw"
    if any(tank.charge_temp_c is not None for tank in network.storages):
        fields = "max_charge_kw and charge_temp_c, and at the suppliers' max_heat_kw and max_temp_c"
    return [
        f"Each step can be run alone, but by step {last} the level of storage {names} is about "
        f"{missing_kwh:.4g} kWh out of reach. Look at its initial_kwh, capacity_kwh, min_final_kwh, {fields}."
    ]


def _out_of_time(step_solver: StepSolver) -> str:
    clock, tally, checkpoint = (
        step_solver.incumbent.clock,
        step_solver.first_pass,
        step_solver.resources.checkpoint,
    )
    ended = "The solve was interrupted" if clock.interruption.is_set() else "The time ran out"
    if tally is None:
        reached = "before a whole schedule was found."
    elif tally.done == tally.total:
        reached = "after every step had been solved once, but before a whole schedule was made of them."
    else:
        reached = f"after {tally.done} of {tally.total} steps had been solved once."
        if tally.left_s is not None:
            needed_s = _SCHEDULE_PER_PASS * (clock.elapsed_s + tally.left_s)
            reached += f" At this pace a whole schedule needs about {in_words(needed_s)}."
    resume = (
        "The same call resumes from the checkpoint."
        if checkpoint
        else "With --checkpoint FOLDER (in Python, checkpoint=), a later call resumes where one has stopped."
    )
    return f"{ended} {reached} Allow more time or more workers. {resume}"
