"""The linear relaxation of a lifted problem over a box.

Every row is written for its switch being on, and its constant is then multiplied by the switch. That
perspective form is the convex hull of "on" and "off".
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from milp_bounds.arrays import HUGE, ROUNDING, Flags, Floats, Indices
from milp_bounds.modelling.problem import ALWAYS, Box, CurveGroup, Problem, Rows

TANGENTS = 4
STEEPEST = 1e7  # a row with a larger coefficient is left out: an LP solver could not honour it
NO_TERM = -1


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Rows and bounds of an LP. A row keeps its key from one box to the next, so a basis carries over."""

    rows: Rows
    bounds: Box
    objective: int
    keys: Indices
    term: Indices  # what each row encloses: products are numbered first, then the curves, group by group
    lead: Floats  # the factor of that term's result in the row


@dataclass(frozen=True, eq=False)
class _Cuts:
    """Σ factors · variables ≥ constant · switch, one row for each entry, where `wanted`."""

    variables: Sequence[Indices]
    factors: Sequence[Floats | float]
    constant: Floats
    wanted: Flags
    term: Indices | int = NO_TERM


def relax(problem: Problem, box: Box, anchors: Sequence[Floats] = (), tangents: int = TANGENTS) -> Relaxation:
    """Enclose every product and curve, most tightly at the anchors: points where the optimum is expected."""
    with np.errstate(all="ignore"):
        points = [np.clip(problem.when_on(anchor), box.lower, box.upper) for anchor in anchors]
        cuts = [
            *_switch_cuts(problem, box),
            *_mccormick_cuts(problem, box),
            *_hyperbola_cuts(problem, box, points),
        ]
        first_term = len(problem.products)
        for group in problem.curve_groups:
            cuts += _curve_cuts(group, box, points, tangents, first_term)
            first_term += len(group.x)
        return _assemble(problem, box, cuts)


def _switch_cuts(problem: Problem, box: Box) -> Iterator[_Cuts]:
    # The results of products and curves are held by their envelopes, unless a split bounds them better.
    bounded = problem.switch != ALWAYS
    bounded[problem.curve_variables[:, 0]] = False
    bounded[problem.products[:, 0]] &= np.isin(problem.products[:, 0], problem.parts[:, 0])
    variables = np.flatnonzero(bounded)
    undecided = ~problem.is_on(box)[variables]
    for sign, end in ((1.0, box.lower[variables]), (-1.0, box.upper[variables])):
        yield _Cuts([variables], [sign], sign * end, undecided & (end != 0))


def _mccormick_cuts(problem: Problem, box: Box) -> Iterator[_Cuts]:
    w, x, y = problem.products.T
    for x_sign, x_end in ((1.0, box.lower[x]), (-1.0, box.upper[x])):
        for y_sign, y_end in ((1.0, box.lower[y]), (-1.0, box.upper[y])):
            sign = x_sign * y_sign
            factors = [sign, -sign * y_end, -sign * x_end]
            yield _Cuts([w, x, y], factors, -sign * x_end * y_end, np.ones(len(w), bool), np.arange(len(w)))


def _hyperbola_cuts(problem: Problem, box: Box, points: Sequence[Floats]) -> Iterator[_Cuts]:
    """For x, y ≥ 0 and any a > 0: a x + y / a ≥ 2 √w, and √w lies above its chord.

    Where w is known better than x and y are, this is much tighter than McCormick's rows.
    """
    w, x, y = problem.products.T
    low, high = np.sqrt(box.lower[w]), np.sqrt(box.upper[w])
    eligible = (box.lower[x] >= 0) & (box.lower[y] >= 0) & (high < HUGE) & (high > 0)
    flattest, steepest = box.lower[y] / box.upper[x], box.upper[y] / box.lower[x]
    ratios = [flattest ** (1 - share) * steepest**share for share in (0.25, 0.5, 0.75)]
    for ratio in (*ratios, *(point[y] / point[x] for point in points)):
        a = np.sqrt(ratio)
        # Keep the row if it beats McCormick's where it touches the hyperbola of the middle w.
        middle = (low + high) / 2
        at_x, at_y = middle / a, middle * a
        allowed = np.minimum(
            box.upper[x] * at_y + box.lower[y] * (at_x - box.upper[x]),
            box.lower[x] * at_y + box.upper[y] * (at_x - box.lower[x]),
        )
        gains = ~(np.minimum(allowed, high**2) <= (low**2 + high**2) / 2 * (1 + 1e-7))
        factors = [-2 / (low + high), a, 1 / a]
        yield _Cuts([w, x, y], factors, 2 * low * high / (low + high), eligible & gains, np.arange(len(w)))


def _curve_cuts(
    group: CurveGroup, box: Box, anchors: Sequence[Floats], tangents: int, first_term: int
) -> Iterator[_Cuts]:
    curve, lower, upper = group.curve, box.lower[group.x, None], box.upper[group.x, None]
    points = np.column_stack(
        [curve.samples(lower, upper, tangents), *(anchor[group.x] for anchor in anchors)]
    )
    known = ~np.isnan(points)
    points = np.clip(np.where(known, points, points[:, :1]), lower, upper)
    chord = (curve.value(upper) - curve.value(lower)) / (upper - lower)
    slopes = np.hstack([np.where(np.isfinite(chord), chord, curve.slope(points[:, :1])), curve.slope(points)])
    size = 1e-7 * np.abs(curve.value(points)).min(axis=1)
    term = first_term + np.arange(len(group.x))
    for sign, intercepts in zip((1.0, -1.0), curve.intercepts(lower, upper, points, slopes), strict=True):
        reached = np.full(points.shape, -np.inf)
        for slope, intercept in zip(slopes.T, intercepts.T, strict=True):
            line = sign * (slope[:, None] * points + intercept[:, None])
            gains = np.any(line > reached + size[:, None], axis=1)
            reached = np.where(gains[:, None], np.fmax(reached, line), reached)
            yield _Cuts([group.y, group.x], [sign, -sign * slope], sign * intercept, gains, term)


def _assemble(problem: Problem, box: Box, cuts: Sequence[_Cuts]) -> Relaxation:
    count = sum(len(cut.constant) for cut in cuts)
    variables, factors = np.zeros((count, 4), np.intp), np.zeros((count, 4))
    term, start = np.empty(count, np.intp), 0
    for cut in cuts:
        span = slice(start, start := start + len(cut.constant))
        term[span] = cut.term
        for place, (variable, factor) in enumerate(zip(cut.variables, cut.factors, strict=True)):
            variables[span, place], factors[span, place] = variable, factor
    constant = np.concatenate([cut.constant for cut in cuts])
    constant -= ROUNDING * np.abs(constant)
    wanted = np.concatenate([cut.wanted for cut in cuts]) & problem.may_be_on(box)[variables[:, 0]]
    wanted &= (np.abs(factors).max(axis=1) < STEEPEST) & (np.abs(constant) < STEEPEST)

    on = problem.is_on(box)[variables[:, 0]]
    variables[:, 3] = np.maximum(problem.switch[variables[:, 0]], 0)
    factors[:, 3] = np.where(on, 0, -constant)
    kept = np.flatnonzero(wanted)
    entries = (factors[kept].ravel(), variables[kept].ravel(), 4 * np.arange(len(kept) + 1))
    matrix = csr_array(entries, shape=(len(kept), problem.size))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()

    own = problem.rows[~problem.implied]
    rows = Rows(
        vstack([own.matrix, matrix], format="csr"),
        np.concatenate([own.lower, np.where(on, constant, 0)[kept]]),
        np.concatenate([own.upper, np.full(len(kept), np.inf)]),
    )
    keys = np.concatenate([np.arange(len(own)), len(own) + kept])
    terms = np.concatenate([np.full(len(own), NO_TERM), term[kept]])
    lead = np.concatenate([np.zeros(len(own)), factors[kept, 0]])
    return Relaxation(rows, problem.overall(box), problem.objective, keys, terms, lead)
