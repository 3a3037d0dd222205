"""More pieces give a tighter piecewise-linear relaxation, and so a higher bound."""

import heatnet_ca
import instances

network = instances.example("figure-two-suppliers")
cost = heatnet_ca.solve(network, "local").cost
for pieces in (1, 2, 4):
    bound = heatnet_ca.bound(network, pieces=pieces, time_limit=10)
    print(f"{pieces} pieces: bound {bound:.4f}, {1 - bound / cost:.4%} below the best cost")
