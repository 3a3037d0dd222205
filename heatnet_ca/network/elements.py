"""The schema of the elements: each field with its meaning, unit, range and default."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from heatnet_ca.network.fields import Choice, Flag, Quantity, Series, Text, Words
from heatnet_ca.network.record import Record

VALVES = ("open", "closed", "switch", "throttle")

_KELVIN = "Is it in kelvin? Subtract 273.15"
_MILLIMETRES = "Is it in mm? Divide by 1000"
_PERCENT = "Is it in per cent? Divide by 100"

_length = partial(Quantity, unit="m")
_temperature = partial(Quantity, unit="°C", low=-60, high=250, usual=(1, 200), if_large=_KELVIN)
_pressure = partial(Quantity, unit="Pa", usual=(100, 2e7), if_small="Is it in bar? Multiply by 100000")
_heat = partial(Quantity, unit="kW", low=0, usual=(0, 2e6), if_large="Is it in W? Divide by 1000")
_energy = partial(Quantity, unit="kWh", low=0)
_flow = partial(Quantity, unit="kg/s", low=0)
_share = partial(Quantity, low=1e-3, high=1, if_large=_PERCENT)
_price = partial(Quantity, unit="per kWh", per_step=True)
_AMBIENT = replace(_temperature("the temperature of the ground"), high=100, usual=(-40, 50), per_step=True)


class Settings(Record):
    """The water, the ground, the pressure level and the currency."""

    noun: ClassVar[str] = "settings"

    heat_loss: Annotated[
        Literal["exponential", "linear"],
        Choice("the law by which water cools along a pipe", ("exponential", "linear")),
    ] = "exponential"
    ambient_temp_c: Annotated[Series, _AMBIENT] = 14.0
    heat_capacity_kj_per_kg_k: Annotated[
        float,
        Quantity(
            "the specific heat capacity of the water",
            "kJ/(kg K)",
            low=0.1,
            high=100,
            usual=(3, 4.6),
            if_large="Is it in J/(kg K)? Divide by 1000",
        ),
    ] = 4.184
    density_kg_per_m3: Annotated[
        float,
        Quantity(
            "the density of the water",
            "kg/m³",
            low=100,
            high=20_000,
            usual=(850, 1150),
            if_small="Is it in kg/l? Multiply by 1000",
        ),
    ] = 997.0
    reference_node: Annotated[
        str | None, Text("the node whose pressure is held; if unset, the first supplier's")
    ] = None
    reference_pressure_pa: Annotated[float, _pressure("the gauge pressure at the reference node")] = 1e6
    reference_side: Annotated[
        Literal["supply", "return"], Choice("the side on which that pressure is held", ("supply", "return"))
    ] = "supply"
    currency: Annotated[str | None, Text("the currency of the prices, such as EUR; it labels costs")] = None


class Element(Record):
    id: Annotated[str, Text("a name that is unique within the table")]


class Node(Element):
    """A site with a supply point and a return point."""

    noun: ClassVar[str] = "node"

    x_m: Annotated[float | None, _length("the position to the east, for maps")] = None
    y_m: Annotated[float | None, _length("the position to the north, for maps")] = None
    height_m: Annotated[float, _length("the height above any common level", low=-1e4, high=1e4)] = 0.0
    min_pressure_pa: Annotated[float | None, _pressure("the least pressure, on both sides")] = None
    max_pressure_pa: Annotated[float | None, _pressure("the largest pressure, on both sides")] = None


class Pipe(Element):
    """A trench with a supply pipe and a return pipe, unless `side` says otherwise."""

    noun: ClassVar[str] = "pipe"

    from_node: Annotated[str, Text("the node at one end"), Field(alias="from")]
    to_node: Annotated[str, Text("the node at the other end"), Field(alias="to")]
    length_m: Annotated[
        float, _length("the length of the trench", low=0, high=1e7, usual=(0, 5e4), if_large=_MILLIMETRES)
    ]
    diameter_m: Annotated[
        float, _length("the inner diameter", low=1e-3, high=5, usual=(0.008, 2), if_large=_MILLIMETRES)
    ]
    heat_loss_w_per_m_k: Annotated[
        float,
        Quantity(
            "the heat that one pipe loses, per metre and kelvin above ambient",
            "W/(m K)",
            low=0,
            high=1e4,
            usual=(0.01, 5),
            if_small="Is it in kW/(m K)? Multiply by 1000",
            if_large="Is it in W/m? Divide by the water's temperature above ambient",
        ),
    ]
    roughness_m: Annotated[
        float,
        _length("the roughness of the wall", low=0, high=0.025, usual=(0, 0.004), if_large=_MILLIMETRES),
    ] = 5e-5
    friction_factor: Annotated[
        float | None,
        Quantity("Darcy's friction factor; if unset, Nikuradse's", low=1e-6, usual=(0.005, float("inf"))),
    ] = None
    max_flow_kg_s: Annotated[float | None, Quantity("the largest flow, either way", "kg/s", low=0)] = None
    side: Annotated[
        Literal["both", "supply", "return"],
        Choice("which pipes the trench holds", ("both", "supply", "return")),
    ] = "both"
    valve: Annotated[
        Words,
        Choice("its valve, which the solver sets if it is a switch or a throttle", VALVES, per_step=True),
    ] = "open"
    pump_max_dp_pa: Annotated[
        float | None,
        _pressure("the largest head of a booster pump on each side; if unset, it has none", low=0),
    ] = None
    pump_efficiency: Annotated[float, _share("the share of a booster's power that reaches the water")] = 0.8
    power_price_per_kwh: Annotated[Series, _price("the price of power for its boosters")] = 1.0
    set_valve: Annotated[
        Words,
        Choice("the state of a switch or a throttle in a simulation", ("open", "closed"), per_step=True),
    ] = "open"
    set_valve_dp_pa: Annotated[
        Series | None,
        _pressure("the pressure that each throttle takes in a simulation", low=0, per_step=True),
    ] = None
    set_flow_kg_s: Annotated[
        Series | None,
        Quantity(
            "the flow that each throttle holds in a simulation, signed as in a result", "kg/s", per_step=True
        ),
    ] = None
    set_boost_pa: Annotated[
        Series | None,
        _pressure("the head of each booster in a simulation; if unset, 0", low=0, per_step=True),
    ] = None


class Unit(Element):
    """An element between a supply point and a return point."""

    node: Annotated[str, Text("the node of its supply connection")]
    return_node: Annotated[str | None, Text("the node of its return connection; if unset, the same")] = None


class Consumer(Unit):
    """A substation that draws a given heat."""

    noun: ClassVar[str] = "consumer"

    demand_kw: Annotated[Series, _heat("the heat that it draws", per_step=True)]
    return_temp_c: Annotated[
        Series, _temperature("the temperature of the water it returns", per_step=True)
    ] = 40.0
    min_supply_temp_c: Annotated[
        Series | None, _temperature("the least supply temperature while it has demand", per_step=True)
    ] = None
    min_dp_pa: Annotated[float, _pressure("the least pressure difference while it has demand", low=0)] = 1e4
    bypass_kg_s: Annotated[Series, _flow("the water that passes it uncooled", per_step=True)] = 0.0
    max_bypass_kg_s: Annotated[
        float | None, _flow("the flow up to which a thermostat opens the bypass, to hold min_supply_temp_c")
    ] = None


class PumpedUnit(Unit):
    max_dp_pa: Annotated[float | None, _pressure("the largest head of its pump", low=0)] = None
    pump_efficiency: Annotated[float, _share("the share of its pump's power that reaches the water")] = 0.8
    power_price_per_kwh: Annotated[Series, _price("the price of power for its pump")] = 1.0


class Supplier(PumpedUnit):
    """A plant with its pump."""

    noun: ClassVar[str] = "supplier"

    max_temp_c: Annotated[Series, _temperature("the highest outlet temperature", per_step=True)]
    max_heat_kw: Annotated[Series | None, _heat("the most heat that it can give", per_step=True)] = None
    heat_price_per_kwh: Annotated[Series, _price("the price of its heat; a heat pump's is 0 if unset")] = 1.0
    min_temp_c: Annotated[
        Series | None, _temperature("the least outlet temperature while it runs", per_step=True)
    ] = None
    min_heat_kw: Annotated[Series | None, _heat("the least heat while it runs", per_step=True)] = None
    max_flow_kg_s: Annotated[float | None, _flow("the largest flow")] = None
    start_cost: Annotated[float, Quantity("the cost of each start; it needs min_heat_kw", low=0)] = 0.0
    initially_on: Annotated[bool, Flag("whether it runs before the first step")] = True
    source_temp_c: Annotated[
        Series | None,
        _temperature(
            "the temperature of a heat pump's source; if unset, it is no heat pump",
            per_step=True,
            usual=(-40, 150),
        ),
    ] = None
    carnot_share: Annotated[
        float, _share("a heat pump's coefficient of performance, as a share of Carnot's")
    ] = 0.5
    set_temp_c: Annotated[
        Series | None, _temperature("the outlet temperature in a simulation", per_step=True)
    ] = None
    set_heat_kw: Annotated[
        Series | None, _heat("the heat in a simulation; one supplier goes without", per_step=True)
    ] = None
    set_flow_kg_s: Annotated[
        Series | None, _flow("the flow in a simulation, in place of set_heat_kw", per_step=True)
    ] = None

    def model_post_init(self, context: Any, /) -> None:
        if self.source_temp_c is not None and "heat_price_per_kwh" not in self.model_fields_set:
            vars(self)["heat_price_per_kwh"] = 0.0  # a default, so it stays out of `model_fields_set`


class Storage(PumpedUnit):
    """A tank with its pump."""

    noun: ClassVar[str] = "storage"

    capacity_kwh: Annotated[float, _energy("the heat that it holds when full")]
    max_temp_c: Annotated[float, _temperature("the highest temperature of the water it gives")]
    min_temp_c: Annotated[
        float, _temperature("the least temperature of the water it returns while charging")
    ] = 40.0
    charge_temp_c: Annotated[
        float | None,
        _temperature("the least temperature of the water it takes in; if unset, any water can charge it"),
    ] = None
    initial_kwh: Annotated[float | None, _energy("the level before the first step; if unset, full")] = None
    min_final_kwh: Annotated[float, _energy("the least level after the last step")] = 0.0
    max_charge_kw: Annotated[float | None, _heat("the most heat that it can take")] = None
    max_discharge_kw: Annotated[float | None, _heat("the most heat that it can give")] = None
    loss_per_h: Annotated[
        float,
        Quantity("the share of its level that it loses", "per h", 0, 1, usual=(0, 0.2), if_large=_PERCENT),
    ] = 0.0


TABLES: dict[str, type[Element]] = {
    "nodes": Node,
    "pipes": Pipe,
    "consumers": Consumer,
    "suppliers": Supplier,
    "storages": Storage,
}
