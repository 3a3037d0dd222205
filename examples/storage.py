"""Schedule a tank by prices and in the paper's two stages, which miss the optimum here."""

import instances
import multiperiod

network = instances.example("free-heat")
print("two stages:", multiperiod.solve(network, "local", strategy="two-stage"))
result = multiperiod.solve(network, time_limit=20)
print("prices:", result)
print(result.to_pandas()["storages"][["heat_kw", "level_kwh", "heat_value_per_kwh"]])
