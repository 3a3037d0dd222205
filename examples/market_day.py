"""A heat pump, a boiler and a tank through a day of changing power prices."""

import instances
import multiperiod

day = instances.example("market-day")
result = multiperiod.solve(day, "local", gap=1e-3, time_limit=8)  # without "local", it also proves its gap

tables = result.to_pandas()
hours = tables["suppliers"].heat_kw.unstack()
hours["tank"] = tables["storages"].heat_kw.unstack()["tank"]
hours["outlet_temp_c"] = (
    tables["suppliers"].outlet_temp_c.unstack()["heat-pump"].where(hours["heat-pump"] > 1)
)
hours["power_price"] = day.element("suppliers", "heat-pump").power_price_per_kwh
print(f"{result.cost:.2f} EUR")
print(hours.round(2))
