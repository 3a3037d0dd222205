"""`heatnet check`."""

import logging
import sys
from logging.handlers import BufferingHandler

from heatnet_cli.common import NetworkPath, print_message


def check(path: NetworkPath) -> None:
    """Validate and summarise a network, and warn of likely unit slips.

    Exits with 0 if the network is valid, even with warnings, and with 2 if it is not.
    """
    from heatnet_ca import load
    from heatnet_ca.diagnosis import missing_limits
    from heatnet_ca.network.plausibility import doubts
    from heatnet_ca.output.overview import overview
    from heatnet_ca.output.summary import aligned, first_few

    logged = BufferingHandler(sys.maxsize)  # what reading warns of is printed at once, and counts too
    logged.setLevel(logging.WARNING)
    logging.getLogger().addHandler(logged)
    try:
        network = load(path)
    finally:
        logging.getLogger().removeHandler(logged)
    warnings = [*doubts(network), *missing_limits(network)]
    count = len(warnings) + len(logged.buffer)
    verdict = f"valid, with {count} warning{'s' * (count > 1)}" if count else "valid"
    print("\n".join(aligned([*overview(network), ("verdict", verdict)], numbers=False)))
    for warning in first_few(warnings, 50):
        print_message(f"warning: {warning}")
