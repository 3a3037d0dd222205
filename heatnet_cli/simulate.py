"""`heatnet simulate`."""

from typing import Annotated, Literal

from typer import Option

import heatnet_ca
from heatnet_ca.errors import blamed_on
from heatnet_cli.common import NetworkPath, ResultPath, finish, load_network
from heatnet_cli.what_if import Changes, DemandFactor


def simulate(
    path: NetworkPath,
    friction: Annotated[
        Literal["nikuradse", "colebrook"], Option(help="colebrook follows flow and temperature.")
    ] = "nikuradse",
    demand_factor: DemandFactor = None,
    changes: Changes = None,
    out: ResultPath = None,
) -> None:
    """Work out the state that the suppliers' set-points give.

    Broken limits are listed, not enforced. Exits with 2 on bad input, and 4 if a step has no steady state.
    """
    network = load_network(path, out, demand_factor, changes)
    with blamed_on(path):
        result = heatnet_ca.simulate(network, friction)
    finish(result, out)
