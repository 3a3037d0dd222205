"""Compare methods over many networks."""

from heatnet_ca.studies.pictures import plot_bounds, plot_profile, plot_starts
from heatnet_ca.studies.running import study
from heatnet_ca.studies.tables import method_table, run_table, start_table

__all__ = ["method_table", "plot_bounds", "plot_profile", "plot_starts", "run_table", "start_table", "study"]
