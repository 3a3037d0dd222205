"""Solve a small ring to a proven optimum, and look at its suppliers."""

import heatnet_ca
import instances

result = heatnet_ca.solve(instances.example("figure-ring"), time_limit=20)
print(result)
print(result.to_pandas()["suppliers"])
