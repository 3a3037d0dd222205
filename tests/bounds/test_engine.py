"""`milp_bounds` on small problems whose optimum is known in closed form."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heatnet_ca.bounds.reductions.cooling import Cooling, Leakage
from heatnet_ca.bounds.scip.closing import close_gap
from milp_bounds import Band, Model, Power, Span, total
from milp_bounds.branch_and_bound.branching import Brancher
from milp_bounds.branch_and_bound.search import Tightener
from milp_bounds.branch_and_bound.tree import Tree
from milp_bounds.lp.envelopes import relax
from milp_bounds.lp.highs import LinearProgram
from milp_bounds.lp.region import Region
from milp_bounds.modelling.problem import DRIVERS, SWITCHES
from milp_bounds.piecewise.adaptive import even_breakpoints, refine, solve_milp


class Client:
    """Its time is up once the bound is `enough`."""

    def __init__(self, cost=math.inf, enough=math.inf):
        self.cost, self.target, self.enough = cost, cost - 1e-4, enough
        self.bound, self.counts = -math.inf, {}

    @property
    def remaining_s(self):
        return 60.0 * (self.bound < self.enough)

    def spend(self, work):
        pass

    def prove(self, bound):
        self.bound = max(self.bound, bound)

    def suggest(self, values):
        self.suggestion = values

    def count(self, what, number=1):
        self.counts[what] = self.counts.get(what, 0) + number


def unknown(*_):
    raise AssertionError("nothing is lifted here")


def root_of(model, objective, client):
    return Region.root_of(model.minimise(objective), client.cost).bounded(client)


def ellipse(client):
    """Minimise −x y − x² / 10 on x + 2 y = 4: at x = 2.5, it is −2.5."""
    model = Model()
    x, y = model.variable("x", unknown, 0, 4), model.variable("y", unknown, 0, 2)
    model.equal(x + 2 * y, 4)
    model.focus(x, DRIVERS)
    return root_of(model, -model.product(x, y) - 0.1 * model.curve("square", Power.of(2), x), client)


@pytest.mark.parametrize(
    ("method", "within"),
    [
        (lambda root, client: Tree(root, Tightener()).run(client), 2e-4),
        (lambda root, client: refine(lambda: root, client), 0.03),
        (lambda root, client: refine(lambda: root, client, choose_tangents=False), 0.03),
        (close_gap, 2e-4),
    ],
    ids=["tightening", "pieces", "pieces with fixed tangents", "scip"],
)
@pytest.mark.parametrize("best_known", [-2.5, -2.0])
def test_each_method_reaches_the_optimum_and_never_passes_it(method, within, best_known):
    client = Client(best_known + 1e-6, enough=-2.5 - within)
    root = ellipse(client)
    assert root.bound < -2.6
    method(root, client)
    assert client.enough <= client.bound <= -2.5 + 1e-6


def test_more_pieces_give_a_tighter_bound():
    bounds = []
    for pieces in (1, 2, 4, 16):
        client = Client()
        root = ellipse(client)
        solve_milp(root, even_breakpoints(root, pieces), client)
        bounds.append(client.bound)
    assert np.all(np.diff(bounds) > 1e-3)
    # A product's envelope is off by a quarter of the area of its piece at most.
    assert -2.5 - (4 / 16) * 2 / 4 - 0.01 < bounds[-1] <= -2.5


def test_a_milp_without_a_solution_proves_nothing():
    model, client = Model(), Client()
    switches = [model.binary(f"on {number}", unknown) for number in range(9)]
    for switch in switches:
        model.focus(switch, SWITCHES)
    model.equal(total(weight * on for weight, on in zip(range(101, 110), switches, strict=True)), 470)
    problem = model.minimise(switches[0])
    program = LinearProgram(relax(problem, problem.box), integral=problem.integral)
    assert program.branch_and_bound(client, 2.0, 1e-6, client.prove).bound == -math.inf
    assert client.bound < math.inf


def test_probing_turns_off_a_switch_that_intervals_cannot():
    def switch_left(probing):
        model, client = Model(), Client()
        on = model.binary("on", unknown)
        x, y, z = (model.variable(name, unknown, 0, 1) for name in "xyz")
        for pair in (x + y, y + z, x + z):
            model.at_most(pair, 1)
        model.at_most(1.6 * on, x + y + z)
        model.focus(on, SWITCHES)
        region = Tightener(probing=probing).round(root_of(model, x, client), client, thorough=True)
        return region.space.simplified.expand(region.box.upper)[on.index]

    assert (switch_left(False), switch_left(True)) == (1, 0)


def test_an_empty_problem_is_proven_empty():
    model, client = Model(), Client()
    x, y = (model.variable(name, unknown, -2, 2) for name in "xy")
    model.equal(x, -y)
    model.at_most(0.01, model.product(x, y))
    model.focus(x, DRIVERS)
    Tree(root_of(model, x, client), Tightener()).run(client)
    assert client.bound == math.inf


KNOTS = np.geomspace(0.01, 120, 200)[None]
CURVES = [
    Power.of(-1, 3.0),
    Power.of(3),
    *(
        kind.of(k, law)
        for kind in (Cooling, Leakage)
        for k, law in (([0.5], "exponential"), ([0.01, 0.008], "linear"))
    ),
    Band(KNOTS, 5 / KNOTS + np.sqrt(KNOTS), 0.001 * np.sqrt(KNOTS), np.zeros((1, 1))),
]


class Numbers:
    exp, maximum = np.exp, np.maximum


@settings(max_examples=150)
@given(st.sampled_from(CURVES), st.floats(0.011, 10), st.floats(1.01, 10), st.floats(0, 1), st.floats(-3, 3))
def test_lines_and_formulas_enclose_a_curve(curve, lower, ratio, share, slope):
    x = np.linspace(lower, lower * ratio, 400)[None]
    y, ends, centre = curve.value(x), (x[:, :1], x[:, -1:]), lower * (1 + share * (ratio - 1))
    slack = 1e-9 * (1 + np.abs(y))
    slopes = np.hstack([curve.slope(np.array([[centre]])), [[slope]]])
    with np.errstate(divide="ignore"):
        below, above = curve.intercepts(*ends, np.array([[centre]]), slopes)
    assert np.all(slopes.T * x + below.T <= y + slack)
    assert np.all(slopes.T * x + above.T >= y - slack)
    below, above = curve.formulas(x, Span(lower, centre, lower * ratio), Numbers)
    assert np.all(below <= y + slack)
    assert np.all(above >= y - slack)


@pytest.mark.filterwarnings("error")
def test_a_variable_without_any_bound_is_split_at_a_finite_place():
    model, client = Model(), Client()
    x = model.variable("x", unknown)
    model.focus(x, DRIVERS)
    left, right = Brancher(client).split(root_of(model, x, client))
    assert left.box.upper[x.index] == right.box.lower[x.index] == 0


def test_reading_the_rows_does_not_reorder_them():
    model = Model()
    x, y = (model.variable(name, unknown, 0, 10) for name in "xy")
    model.at_most(5 * y + x, 5)
    matrix = model.minimise(x).rows.matrix
    before = matrix.data.tolist()
    abs(matrix)
    matrix.sort_indices()
    assert matrix.data.tolist() == before
