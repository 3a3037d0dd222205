"""A mirrored core as sites and links, in the units of the search.

Temperatures are counted from a datum, the warmest return: *warmth* A is the supply's excess over it, and
*chill* C the return's deficit. Heat is given over c_p. Costs are such that a unit of demand costs about 1,
and pressures such that pumping a unit of flow against a unit of head costs about 1 too.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np

from heatnet_ca.bounds.nested_cuts.model.bands import Polygons
from heatnet_ca.bounds.reductions.branch_curves import HEAD, BranchCurves, Weights, enclose_branch
from heatnet_ca.bounds.reductions.branches import taps_by_ends
from heatnet_ca.bounds.reductions.cooling import Cooling
from heatnet_ca.bounds.reductions.core import Core, Run, twins
from heatnet_ca.bounds.reductions.ranges import coldest_k, hottest_k, most_pumping, warmest_return_k
from heatnet_ca.bounds.reductions.tree_flow import Site as TreeSite
from heatnet_ca.bounds.scope import NESTED_CUTS, NotApplicableError
from heatnet_ca.model.circuit import Circuit
from heatnet_ca.model.physics import pump_kw
from heatnet_ca.model.scale import COST_IN_UNITS

KNOTS = 640


@dataclass(frozen=True)
class Plant:
    number: int
    most_warmth: float
    most_heat: float
    most_head: float
    heat_price: float
    pump_price: float


@dataclass(frozen=True, eq=False)
class Load:
    """All that a site's consumers and branches draw, as curves of its warmth."""

    least_warmth: float
    own_chill: float  # of the consumers' typical return
    flow: Polygons
    intake: Polygons  # flow · (warmth + own_chill)
    return_loss: Polygons  # with the intake, all the heat that it takes
    heat: Polygons
    needs: Mapping[Weights, Polygons]  # the least weighted sums of its supply and its return level


@dataclass(frozen=True, eq=False)
class Site:
    name: str
    hot: int
    cold: int
    load: Load | None
    plants: tuple[Plant, ...]
    level_limits: Mapping[Weights, float]  # least weighted sums, like a load's needs


@dataclass(frozen=True, eq=False)
class Link:
    """A supply run from site `start` to site `end`, and the return run beside it."""

    start: int
    end: int
    runs: tuple[Run, Run]
    resistance: float
    least_flow: float  # unless it stands still
    may_rest: bool  # whether it needs a state of its own for standing still between two wet sites

    @property
    def most_flow(self) -> float:
        return min(run.max_flow_kg_s for run in self.runs)

    def ends(self, sign: int) -> tuple[int, int]:
        """Where the supply water comes from and where it goes, for this sign of the flow."""
        return (self.start, self.end) if sign > 0 else (self.end, self.start)


class Sites:
    """Raises `NotApplicableError` for a core that it cannot describe.

    `cutoff` is in the units of the core's circuit.
    """

    def __init__(self, core: Core, cutoff: float, still_flow: float) -> None:
        self.core, self.circuit = core, core.circuit
        circuit, suppliers = core.circuit, core.circuit.suppliers
        require_modelled(circuit)
        pairs = _mirrored_runs(core)
        self.datum_k = warmest_return_k(circuit)
        self.most_chill = self.datum_k - coldest_k(circuit)
        self.most_warmth = hottest_k(circuit) - self.datum_k
        self.demand = circuit.consumers.demand_kw.sum() / circuit.heat_capacity_kj_per_kg_k
        self.cost_unit = COST_IN_UNITS / self.demand
        self.cutoff = cutoff / self.cost_unit
        self._pump_prices = (
            suppliers.power_price_per_kwh * pump_kw(circuit, suppliers.pump_efficiency, 1, 1) / self.cost_unit
        )
        paid = np.abs(self._pump_prices[self._pump_prices != 0])
        self.pa_unit = 1 / paid.min() if len(paid) else 1e5
        ends = set(core.sources() + core.loads())
        ends |= {pair for out, back in pairs for pair in ((out.start, back.end), (out.end, back.start))}
        if not set(core.level_limits_pa) <= {point for pair in ends for point in pair}:
            raise cannot_model("a limit on the pressure of a part that no water reaches")
        branches = {branch.hot: branch for branch in (*core.branches, *self._consumers_as_branches(cutoff))}
        self.all = [self._site(hot, cold, branches.get(hot)) for hot, cold in sorted(ends)]
        number = {site.hot: index for index, site in enumerate(self.all)}
        self.links = [
            self._link(number[out.start], number[out.end], (out, back), still_flow) for out, back in pairs
        ]
        if not nx.is_connected(self.graph):
            raise cannot_model("a network of several parts")
        free = nx.MultiGraph([(link.start, link.end) for link in self.links if not link.resistance])
        if free and not nx.is_forest(free):
            raise cannot_model("a loop without friction")

    @cached_property
    def graph(self) -> nx.MultiGraph:
        graph = nx.MultiGraph()
        graph.add_nodes_from(range(len(self.all)))
        graph.add_edges_from((link.start, link.end, number) for number, link in enumerate(self.links))
        return graph

    @cached_property
    def plants(self) -> list[Plant]:
        return [plant for site in self.all for plant in site.plants]

    @cached_property
    def loads(self) -> dict[int, Load]:
        return {number: site.load for number, site in enumerate(self.all) if site.load}

    @cached_property
    def heat_price(self) -> float:
        """Demand and losses are charged at this price, and each plant at its difference from it.

        Any price gives the same total. That of the last plant in the merit order leaves least to the cuts.
        """
        plants = sorted(self.plants, key=lambda plant: plant.heat_price)
        capacity = np.cumsum([plant.most_heat for plant in plants])
        return plants[min(int(np.searchsorted(capacity, self.demand)), len(plants) - 1)].heat_price

    @cached_property
    def pump_price(self) -> float:
        """Friction and the loads' heads are charged at this price, and each pump at its difference."""
        return max(min(plant.pump_price for plant in self.plants), 0.0)

    def _consumers_as_branches(self, cutoff: float) -> list[BranchCurves]:
        circuit, consumers = self.circuit, self.circuit.consumers
        no_pipe, pumping, branches = Cooling.of([], circuit.heat_loss), most_pumping(circuit, cutoff), []
        for ends, own in taps_by_ends(self.core).items():
            tree = (TreeSite(*ends, tuple(own), 0, no_pipe, no_pipe),)
            if (branch := enclose_branch(self.core, tree, hottest_k(circuit), pumping, KNOTS)) is None:
                raise cannot_model(f"consumer {consumers.id[own[0].number]!r}, whose flow has no limit")
            branches.append(branch)
        return branches

    def _site(self, hot: int, cold: int, branch: BranchCurves | None) -> Site:
        units, capacity = self.circuit.suppliers, self.circuit.heat_capacity_kj_per_kg_k
        plants = tuple(
            Plant(
                number=number,
                most_warmth=float(units.max_excess_k[number] - self.datum_k),
                most_heat=float(units.max_heat_kw[number] / capacity),
                most_head=float(units.max_dp_pa[number] / self.pa_unit),
                heat_price=float(units.heat_price_per_kwh[number] * capacity / self.cost_unit),
                pump_price=float(self._pump_prices[number] * self.pa_unit),
            )
            for number in np.flatnonzero(units.hot == hot).tolist()
        )
        limits: dict[Weights, float] = {}
        for point, (on_hot, on_cold) in ((hot, (1, 0)), (cold, (0, 1))):
            lowest, highest = self.core.level_limits_pa.get(point, (-math.inf, math.inf))
            limits |= {(on_hot, on_cold): lowest / self.pa_unit, (-on_hot, -on_cold): -highest / self.pa_unit}
        limits = {weights: least for weights, least in limits.items() if least > -math.inf}
        load = self._load(branch) if branch else None
        return Site(self.circuit.points.node[hot], hot, cold, load, plants, limits)

    def _load(self, branch: BranchCurves) -> Load:
        if branch.coldest_k == math.inf:
            raise cannot_model(
                f"the loads at {self.circuit.points.node[branch.hot]!r}, which no temperature serves"
            )
        flow, intake, heat, *needs = (
            Polygons.of(band).starting_at(branch.coldest_k).mapped(shift=-self.datum_k)
            for band in (branch.flow_kg_s, branch.intake, branch.heat, *branch.needs_pa.values())
        )
        return Load(
            least_warmth=max(branch.coldest_k - self.datum_k, flow.x[0]),
            own_chill=self.datum_k - branch.return_k,
            flow=flow,
            intake=intake,
            return_loss=heat - intake,
            heat=heat,
            needs={
                weights: need.mapped(factor=1 / self.pa_unit)
                for weights, need in zip(branch.needs_pa, needs, strict=True)
            },
        )

    def _link(self, start: int, end: int, runs: tuple[Run, Run], still_flow: float) -> Link:
        least = (
            max(k for run in runs for k in run.cooling_kg_s) if self.circuit.heat_loss == "linear" else 0.0
        )
        # The point between two pipes may fall dry, and a least flow that counts as none may be missed.
        may_rest = least > 0 and (least <= still_flow or any(len(run.pipes) > 1 for run in runs))
        return Link(start, end, runs, sum(run.resistance for run in runs) / self.pa_unit, least, may_rest)

    @property
    def least_head(self) -> float:
        """Water runs from every wet site to some load, and loses head on the way."""
        return min(float(load.needs[HEAD].low.min()) for load in self.loads.values())


def cannot_model(what: str) -> NotApplicableError:
    return NotApplicableError(f"it cannot model {what}")


def require_modelled(circuit: Circuit) -> None:
    if unknown := [f"storage {name!r}" for name in circuit.tanks.id[:1]] or NESTED_CUTS.unknown(circuit):
        raise cannot_model(", ".join(unknown))


def _mirrored_runs(core: Core) -> list[tuple[Run, Run]]:
    """Each supply run with its return run. Equal injections then give both sides the same flows."""
    circuit, pairs = core.circuit, twins(core)
    node = circuit.points.node
    for hot, cold in core.sources() + core.loads():
        if node[hot] != node[cold]:
            raise cannot_model(f"a unit that joins {node[hot]!r} to {node[cold]!r}")
    paired = {pipe for pair in pairs for run in pair for pipe in run.pipes}
    for run in core.runs:
        if run.pipes[0] not in paired:
            raise cannot_model(
                f"pipe {circuit.pipes.id[run.pipes[0]]!r}, which has no twin on the other side"
            )
    if not core.loads():
        raise cannot_model("a network without demand")
    return pairs
