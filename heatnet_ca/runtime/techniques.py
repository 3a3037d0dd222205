"""Internal switches for the reductions, cuts and stages of a proof. No public call takes them."""

from dataclasses import dataclass, fields


@dataclass(frozen=True)
class Techniques:
    """What a proof may use. None of them changes the optimum; docs/bounds.md says why.

    A proof whose bound was discarded is repeated with fewer. Tests and the ablation also switch them off.
    """

    # Reductions
    dead_parts: bool = True
    series: bool = True
    branches: bool = True
    mirror: bool = True
    # Fixings
    known_ranges: bool = True
    graph_directions: bool = True
    probing: bool = True
    # Cuts
    slow_flows: bool = True
    direction_logic: bool = True
    sole_inflow: bool = True
    hottest_inflow: bool = True
    return_ranges: bool = True
    spread: bool = True
    circulation: bool = True
    dissipation: bool = True
    # Stages
    skeleton: bool = True
    milp: bool = True
    chosen_tangents: bool = True
    scip: bool = True


ALL_TECHNIQUES = Techniques()
# For a second proof after a certified bound was discarded: it shares the least with the first.
PLAIN = Techniques(**{field.name: field.name == "graph_directions" for field in fields(Techniques)})
