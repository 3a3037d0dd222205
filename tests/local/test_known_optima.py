"""Costs worked out here, with none of the library's code."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import brentq, minimize, minimize_scalar

from heatnet_ca import Network, solve

CP, DENSITY, AMBIENT_C, RETURN_K, HOTTEST_K, POWER_PRICE = 4.184, 997, 14, 26, 106, 200
DIAMETER_M, LOSS = 0.08, 0.4


def zeta(length_m):
    friction = (2 * math.log10(DIAMETER_M / 5e-5) + 1.138) ** -2
    return friction * length_m / DIAMETER_M**5 * 8 / (math.pi**2 * DENSITY)


def cooling(length_m):
    return LOSS * length_m / (1000 * CP)


def pumping(head_pa, flow):
    return POWER_PRICE * head_pa * flow / (1000 * 0.8 * DENSITY)


def network(law, pipes, demands, plants=None):
    plant = {"max_temp_c": AMBIENT_C + HOTTEST_K, "power_price_per_kwh": POWER_PRICE}
    size = {"diameter_m": DIAMETER_M, "heat_loss_w_per_m_k": LOSS}
    return Network(
        settings={"heat_loss": law},
        nodes=[{"id": node} for node in dict.fromkeys("".join(pipes))],
        pipes=[
            {"id": p, "from": p[0], "to": p[1], "length_m": length, **size} for p, length in pipes.items()
        ],
        consumers=[{"id": node, "node": node, "demand_kw": kw} for node, kw in demands.items()],
        suppliers=[
            {"id": node, "node": node, **plant, **more} for node, more in (plants or {"A": {}}).items()
        ],
    )


def one_pipe_cost(law, length_m, demand_kw):
    def kept(flow):
        return 1 - cooling(length_m) / flow if law == "linear" else math.exp(-cooling(length_m) / flow)

    def cost(outlet_k):
        flow = brentq(lambda m: CP * m * (kept(m) * outlet_k - RETURN_K) - demand_kw, 1e-3, 1e3, xtol=1e-13)
        heat_kw = CP * flow * (outlet_k - kept(flow) * RETURN_K)
        return heat_kw + pumping(1e4 + 2 * zeta(length_m) * flow**2, flow)

    inner = minimize_scalar(cost, bounds=(RETURN_K + 5, HOTTEST_K), options={"xatol": 1e-9})
    return min(inner.fun, cost(HOTTEST_K))


@pytest.mark.parametrize("law", ["linear", "exponential"])
@pytest.mark.parametrize(("length_m", "demand_kw"), [(900, 30), (400, 600), (0, 100)])
def test_one_pipe(law, length_m, demand_kw):
    result = solve(network(law, {"AB": length_m}, {"B": demand_kw}), "local")
    assert result.cost == pytest.approx(one_pipe_cost(law, length_m, demand_kw), rel=1e-7)


@pytest.mark.parametrize("demand_kw", [1, 0.01])
def test_a_tiny_load_far_away_beside_a_large_one(demand_kw):
    result = solve(network("exponential", {"AB": 300, "AC": 5000}, {"B": 300, "C": demand_kw}), "local")
    outlet_k = result.values["suppliers"]["outlet_temp_c"][0, 0] - AMBIENT_C
    flow = result.values["consumers"]["flow_kg_s"][0, 1]
    assert CP * flow * (outlet_k * math.exp(-cooling(5000) / flow) - RETURN_K) == pytest.approx(
        demand_kw, abs=1e-4
    )


def test_a_plant_on_a_long_stub_is_shut_and_its_pipe_falls_dry():
    plants = {"A": {}, "C": {"heat_price_per_kwh": 0.99}}
    result = solve(network("linear", {"AB": 300, "BC": 3000}, {"B": 100}, plants), "local")
    assert result.cost == pytest.approx(one_pipe_cost("linear", 300, 100), rel=1e-7)
    assert result.values["pipes"]["supply_flow_kg_s"][0, 1] == 0


def ring_cost(lengths, demands, signs):
    """Ring A-B-C-D with the plant at A and these directions. Unknown: the flows, and the outlet."""
    k, ends = np.array([cooling(length) for length in lengths]), [(0, 1), (1, 2), (2, 3), (3, 0)]
    arcs = [pair[::sign] for pair, sign in zip(ends, signs, strict=True)]

    def temperatures(flows, arcs, fed, fed_k):
        matrix = np.diag(fed + 1e-12)
        for (tail, head), flow, lost in zip(arcs, flows, k, strict=True):
            matrix[head, head] += flow
            matrix[head, tail] -= flow - lost
        return np.linalg.solve(matrix, fed * fed_k)

    def parts(x):
        flows, outlet_k = x[:4], 100 * x[4]
        net = np.zeros(4)
        for (tail, head), flow in zip(arcs, flows, strict=True):
            net[tail], net[head] = net[tail] - flow, net[head] + flow
        drawn, given = np.append(0, net[1:]), np.array([-net[0], 0, 0, 0])
        supply_k = temperatures(flows, arcs, given, outlet_k)
        back_k = temperatures(flows, [arc[::-1] for arc in arcs], drawn, RETURN_K)[0]
        drops = np.cumsum(
            [2 * zeta(length) * s * m**2 for length, s, m in zip(lengths, signs, flows, strict=True)]
        )
        cost = CP * given[0] * (outlet_k - back_k) + pumping(1e4 + drops[:3].max(), given[0])
        unmet = CP * drawn[1:] * (supply_k[1:] - RETURN_K) - demands
        return cost, np.append(unmet / 100, drops[3] / 1e3), drawn[1:]

    found = minimize(
        lambda x: parts(x)[0] / 100,
        [1, 0.5, 0.5, 1, 1],
        method="SLSQP",
        bounds=[*((least, 10) for least in k), (0.4, HOTTEST_K / 100)],
        constraints=[
            {"type": "eq", "fun": lambda x: parts(x)[1]},
            {"type": "ineq", "fun": lambda x: parts(x)[2]},
        ],
        tol=1e-12,
    )
    cost, errors, _ = parts(found.x)
    return cost if abs(errors).max() < 1e-7 else math.inf


@pytest.mark.parametrize("demands", [(150, 40, 120), (300, 30, 30), (40, 60, 330)])
def test_a_ring_against_all_its_directions(demands):
    lengths = (300, 250, 400, 350)
    costs = [ring_cost(lengths, demands, (1, *signs, -1)) for signs in itertools.product((1, -1), repeat=2)]
    pipes = dict(zip(("AB", "BC", "CD", "DA"), lengths, strict=True))
    result = solve(network("linear", pipes, dict(zip("BCD", demands, strict=True))), "local")
    assert result.cost == pytest.approx(min(costs), rel=1e-6)
