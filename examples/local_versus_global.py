"""How much does one IPOPT start leave on the table?"""

import instances
from heatnet_ca.studies import run_table, start_table, study

networks = [instances.example("shape01-load75"), instances.example("shape12-load75")]
data = study(networks, ["local", "global"], time_limit=20, gap=1e-3, starts=4)
print(run_table(data))
print(start_table(data))
