"""pandapipes' pumps, flow controls and pressure controls, and the side that each junction is on.

A part whose ends lie on one side becomes a pipe without length. One that joins the sides is a bypass.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatnet_ca.model.circuit import Side
from heatnet_ca.model.physics import GRAVITY_M_S2
from instances.exchange.draft import Draft, Record, listed, reached
from instances.exchange.pandapipes.common import PA_PER_BAR
from instances.exchange.pandapipes.pipeflow import Pipeflow
from instances.exchange.pandapipes.tables import Row
from instances.exchange.sides import Link

Sides = dict[Hashable, Side]


@dataclass(frozen=True)
class Branch:
    """What lies between two junctions and is no unit."""

    row: Row
    link: Link

    @property
    def is_closed(self) -> bool:
        return self.link.fields.get("valve") == "closed"

    @property
    def may_join_sides(self) -> bool:
        return self.row.table != "pipe" or self.is_closed


class Controls:
    """Reads the pumps and controls that belong to no unit, with set-points from pandapipes' pipeflow."""

    def __init__(self, net: Any, bore_m: float, pipeflow: Pipeflow, draft: Draft) -> None:
        self.net, self.pipeflow, self.draft = net, pipeflow, draft
        self.bare = {"length_m": 0.0, "diameter_m": bore_m, "heat_loss_w_per_m_k": 0.0}

    def branch(self, row: Row) -> Branch:
        drop_pa = self._drop_pa(row)
        fields: Record
        if row.table == "pump":
            curve = self.net.std_types["pump"][row["std_type"]]
            most_pa = max(PA_PER_BAR * float(np.ravel(curve.get_pressure(0.0))[0]), -drop_pa)
            fields = {"pump_max_dp_pa": most_pa, "set_boost_pa": max(-drop_pa, 0)}
        elif drop_pa < -1:  # pandapipes' controls pump if they must
            fields = {"pump_max_dp_pa": -drop_pa, "set_boost_pa": -drop_pa}
        else:
            fields = {"valve": "throttle", "set_valve_dp_pa": max(drop_pa, 0)}
        start, end = (row["from_junction"], row["to_junction"])[:: -1 if self._runs_backwards(row) else 1]
        return Branch(row, Link(row.name, start, end, self.bare | fields, has_twin=False))

    def with_held_flows(self, branches: list[Branch]) -> list[Branch]:
        """A flow control holds its flow if the water has another way. Otherwise the units set the flow."""
        branches = list(branches)
        for index, branch in enumerate(branches):
            link = branch.link
            if branch.row.table != "flow_control" or "valve" not in link.fields:
                continue
            free = (
                b for b in branches if not (b is branch or b.is_closed or "set_flow_kg_s" in b.link.fields)
            )
            if link.end in reached(ends_of(free), [link.start]):
                held = {"valve": "throttle", "set_flow_kg_s": abs(branch.row["controlled_mdot_kg_per_s"])}
                branches[index] = Branch(branch.row, replace(link, fields=self.bare | held))
        return branches

    def announce(self, branches: list[Branch]) -> None:
        for field, remark in (
            (
                "pump_max_dp_pa",
                "a booster, whose head a solve chooses up to its pump_max_dp_pa, with no pump curve",
            ),
            (
                "valve",
                "a throttle, which a solve sets freely; "
                "to keep what it holds, give a limit such as max_flow_kg_s or max_pressure_pa",
            ),
        ):
            if names := [b.link.name for b in branches if not b.link.has_twin and field in b.link.fields]:
                self.draft.notes.append(f"pipes {listed(names)}: {remark}")

    def bypass(self, branch: Branch, sides: Sides) -> Link | None:
        """A consumer without demand. None, with a note or a problem, for what can be no bypass."""
        row, link = branch.row, branch.link
        if branch.is_closed:
            self.draft.notes.append(f"{row}: a closed bypass, so left out")
            return None
        flow_kg_s = row["controlled_mdot_kg_per_s"]
        flow_kg_s = self.pipeflow.value(row, "mdot_from_kg_per_s") if flow_kg_s is None else flow_kg_s
        if flow_kg_s is None:
            self.draft.problems.append(
                f"{row} is a bypass, and no pipeflow tells its flow: make it a flow_control"
            )
            return None
        downhill = sides[row["junction"] if "junction" in row.cells else row["from_junction"]] == "supply"
        if flow_kg_s and (flow_kg_s > 0) != downhill:
            self.draft.problems.append(
                f"{row} mixes return water into the supply side, which cannot be modelled. "
                "If it is a plant's pump, model that plant as a circulation pump"
            )
            return None
        self.draft.notes.append(
            f"{row}: a bypass, so a consumer without demand that passes {abs(flow_kg_s):.3g} kg/s"
        )
        hot, cold = (link.start, link.end)[:: 1 if sides[link.start] == "supply" else -1]
        return Link(row.name, hot, cold, {"demand_kw": 0.0, "bypass_kg_s": abs(flow_kg_s)})

    def _runs_backwards(self, row: Row) -> bool:
        return (row["controlled_mdot_kg_per_s"] or 0) < 0

    def _drop_pa(self, row: Row) -> float:
        """Along its flow, beyond the weight of the water."""
        start_bar, end_bar = (self.pipeflow.value(row, f"p_{end}_bar") for end in ("from", "to"))
        if start_bar is None or end_bar is None:
            return 0.0
        if row.table == "pump":
            return -PA_PER_BAR * (self.pipeflow.value(row, "deltap_bar") or 0)
        start_m, end_m = (self.net.junction.height_m[row[f"{end}_junction"]] for end in ("from", "to"))
        density = float(self.net.fluid.get_density(self.pipeflow.value(row, "t_from_k") or 330.0))
        drop_pa = PA_PER_BAR * (start_bar - end_bar) + density * GRAVITY_M_S2 * float(start_m - end_m)
        return -drop_pa if self._runs_backwards(row) else drop_pa


def ends_of(branches: Iterable[Branch]) -> list[tuple[Hashable, Hashable]]:
    return [(branch.link.start, branch.link.end) for branch in branches]


def find_sides(branches: list[Branch], units: list[Link], draft: Draft) -> tuple[Sides, list[Branch]]:
    """The side of each junction that leads to a unit, and the branches that join the two sides.

    pandapipes knows no sides. They spread from the units along the pipes, and then through the other
    branches in their order, so of several in a row the last is the bypass.
    """
    from networkx.utils import UnionFind

    parts = UnionFind()
    for start, end in ends_of(branch for branch in branches if not branch.may_join_sides):
        parts.union(start, end)
    first: dict[Hashable, tuple[Side, Link]] = {}
    for unit in units:
        terminals: tuple[tuple[Hashable, Side], ...] = ((unit.start, "supply"), (unit.end, "return"))
        for junction, side in terminals:
            found, other = first.setdefault(parts[junction], (side, unit))
            if found != side:
                draft.problems.append(
                    f"pipes join the {side} side of {unit.name!r} to the {found} side of {other.name!r}. "
                    "If they are a bypass, put a flow_control with its flow into it. If a unit is connected "
                    "backwards, swap its junctions. Units in series cannot be modelled"
                )
                return {}, []
    side_of, bypasses = {part: side for part, (side, _) in first.items()}, []
    for branch in (branch for branch in branches if branch.may_join_sides):
        start, end = branch.link.start, branch.link.end
        known = {side_of[parts[junction]] for junction in (start, end) if parts[junction] in side_of}
        if len(known) == 2:
            bypasses.append(branch)
            continue
        parts.union(start, end)
        side_of |= dict.fromkeys([parts[start]], known.pop()) if known else {}
    return {
        junction: side_of[parts[junction]] for junction in list(parts) if parts[junction] in side_of
    }, bypasses
