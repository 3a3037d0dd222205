"""How much does one IPOPT start leave on the table?"""

import instances
from heatnet_ca.studies import run_table, start_table, study

networks = [instances.example("figure-line"), instances.example("shape12-load75")]
data = study(networks, ["local", "global"], time_limit=20, gap=3e-3, starts=4)
print(run_table(data))
print(start_table(data))
