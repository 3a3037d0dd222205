"""The proven gap after a fixed time, and the start of the command."""

import heatnet_ca
import instances


class GapAfterTenSeconds:
    params = (["shape03-load75", "shape15-load75", "shape06-load75", "shape22-load75", "city-a-future"],)
    param_names = ("network",)
    unit = "%"

    def track_gap(self, name):
        return 100 * heatnet_ca.solve(instances.example(name), time_limit=10).gap


def timeraw_import_the_command():
    return "import heatnet_cli.main"
