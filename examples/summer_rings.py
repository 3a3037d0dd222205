"""Which rings should be closed in summer, and what does that save?"""

import heatnet_ca
import instances

town = instances.example("summer-rings")
best = heatnet_ca.solve(town, gap=1e-3, time_limit=20)
all_open = heatnet_ca.solve(town.with_elements("pipes", valve="open"), gap=1e-3, time_limit=20)

pipes = best.to_pandas()["pipes"]
print("close:", ", ".join(pipes.index[pipes.supply_closed == 1]))
for name, result in (("as chosen", best), ("all open", all_open)):
    print(f"{name}: {result.status}, {result.cost:.4f} EUR/h, {result.heat_loss_kwh:.1f} kW lost")
# No way of running the open network costs less than its bound, so this much is proven.
print(f"Closing saves at least {all_open.lower_bound - best.cost:.3f} EUR/h.")
