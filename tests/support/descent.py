"""Follow one operating point down the tree of the set-point search."""

import numpy as np

from heatnet_ca.bounds.reductions import reduce_circuit
from heatnet_ca.bounds.set_points.layout import lay_out
from heatnet_ca.bounds.set_points.nodes import Evaluator
from heatnet_ca.bounds.set_points.ranges import known_ranges
from heatnet_ca.bounds.set_points.splitting import Splitter
from heatnet_ca.model.scale import cost_scale_of, flow_scale_kg_s
from heatnet_ca.model.verify import cost_per_h
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.gap import refutes
from heatnet_ca.runtime.techniques import ALL_TECHNIQUES

TOLERANCE = 1e-4  # the points meet the laws only within tolerances
BOXES = 120


def layout_of(circuit, cutoff, techniques=ALL_TECHNIQUES):
    return lay_out(reduce_circuit(circuit, cutoff, techniques, Clock()).core, cutoff)


def uncompiled(kernel):
    """The kernel as plain Python. Its records' fields are read as attributes, which needs a view."""

    def viewed(value):
        if isinstance(value, tuple):
            return type(value)(*map(viewed, value))
        return value.view(np.recarray) if isinstance(value, np.ndarray) and value.dtype.names else value

    return lambda *arguments: kernel(*map(viewed, arguments))


def follow(circuit, state, techniques=ALL_TECHNIQUES):
    """Split only the boxes that hold the state. Returns what went wrong, if none of them is left."""
    cost, scale = cost_per_h(circuit, state), cost_scale_of(circuit, state)
    cutoff = cost + 1e-4 * scale
    layout = layout_of(circuit, cutoff, techniques)
    evaluator, splitter = Evaluator(layout, scale), Splitter(layout.tables, len(layout.root))
    waiting = [(layout.root.copy(), None)]
    for boxes in range(BOXES):
        if not waiting:
            return f"the point that costs {cost:.9g} was lost after {boxes} boxes"
        node, _ = evaluator.evaluate(*waiting.pop(), cutoff)
        if (
            node
            and not refutes(cost, node.bound, scale)
            and _holds(circuit, known_ranges(layout, node.box), state)
        ):
            if (split := splitter.choose(node)) is None:
                break
            waiting += [(half, node) for half in split.halves(node.box)]
    return None


def _holds(circuit, known, state):
    flow_kg_s = flow_scale_kg_s(circuit)
    for name, values in vars(state).items():
        size = flow_kg_s if name.endswith("_kg_s") else 100 * flow_kg_s if name.endswith("_kw") else 100
        low, high = getattr(known.low, name), getattr(known.high, name)
        if (np.maximum(low - values, values - high) > TOLERANCE * size).any():
            return False
    return True
