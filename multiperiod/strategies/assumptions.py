"""The five assumptions under which the paper argues that its two stages are optimal."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from heatnet_ca.network import Network, Storage, Supplier


@dataclass(frozen=True)
class Assumption:
    """One of the paper's assumptions for its two stages, and whether a network meets it."""

    statement: str
    breaches: tuple[str, ...]

    @property
    def holds(self) -> bool:
        return not self.breaches

    def __str__(self) -> str:
        more = f"; and {len(self.breaches) - 3} more" if len(self.breaches) > 3 else ""
        return f"{self.statement}: " + ("yes" if self.holds else f"no ({'; '.join(self.breaches[:3])}{more})")


def two_stage_assumptions(network: Network) -> list[Assumption]:
    """In the paper's order. Even where all hold, the two stages can miss the optimum: see docs/storage.md."""
    suppliers, tanks, partner = network.suppliers, network.storages, partners(network)
    pairs = [(tanks[tank], suppliers[supplier]) for tank, supplier in partner.items()]
    served = Counter(partner.values())
    first = suppliers[0]
    breaches = {
        "All pumps have the same efficiency": [
            f"{unit.noun} {unit.id!r} differs from supplier {first.id!r}"
            for unit in (*suppliers, *tanks)
            if unit.pump_efficiency != first.pump_efficiency
        ],
        "Each storage is beside one supplier, whose heat has no limit": [
            *(
                f"storage {t.id!r} is not beside just one"
                for index, t in enumerate(tanks)
                if index not in partner
            ),
            *(f"supplier {s.id!r} has a max_heat_kw" for _, s in pairs if s.max_heat_kw is not None),
        ],
        # A supplier without a storage counts as having one of size zero.
        "No supplier has more than one storage": [
            f"supplier {suppliers[index].id!r} has {count}" for index, count in served.items() if count > 1
        ],
        "Each storage and its supplier reach the network by one pipe on each side": [
            f"storage {tank.id!r} does not" for tank in tanks if not _is_on_a_stub(network, tank)
        ],
        "A storage pays the same for power as its supplier": [
            f"storage {tank.id!r} does not"
            for tank, supplier in pairs
            if np.any(np.not_equal(tank.power_price_per_kwh, supplier.power_price_per_kwh))
        ],
    }
    return [Assumption(statement, tuple(found)) for statement, found in breaches.items()]


def partners(network: Network) -> dict[int, int]:
    """For each storage that shares both its nodes with just one supplier, the position of that supplier."""
    beside = [
        [index for index, supplier in enumerate(network.suppliers) if _nodes(supplier) == _nodes(tank)]
        for tank in network.storages
    ]
    return {tank: found[0] for tank, found in enumerate(beside) if len(found) == 1}


def _nodes(unit: Supplier | Storage) -> tuple[str, str]:
    return unit.node, unit.return_node or unit.node


def _is_on_a_stub(network: Network, tank: Storage) -> bool:
    hot, cold = _nodes(tank)
    pipes = [
        sum(pipe.side in ("both", side) and node in (pipe.from_node, pipe.to_node) for pipe in network.pipes)
        for node, side in ((hot, "supply"), (cold, "return"))
    ]
    return pipes == [1, 1] and not any(
        c.node == hot or (c.return_node or c.node) == cold for c in network.consumers
    )
