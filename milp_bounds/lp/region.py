"""A part of the search space with its LP bound, and what that LP says about where its error sits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from milp_bounds.arrays import Floats, Indices
from milp_bounds.lp.envelopes import NO_TERM, relax
from milp_bounds.lp.highs import Answer, Basis, LinearProgram
from milp_bounds.lp.propagation import Propagator
from milp_bounds.lp.simplification import Simplified
from milp_bounds.lp.skeleton import skeleton_of
from milp_bounds.lp.work import Budget
from milp_bounds.modelling.problem import ALWAYS, SWITCHES, Box, Problem

EXACT = 1e-7
WORTH_SHEDDING = 0.15  # of the variables


@dataclass(frozen=True, eq=False)
class Space:
    """A simplified problem, shared by all regions that are written in its variables."""

    simplified: Simplified
    anchor: Floats | None = None  # the best known point

    @property
    def problem(self) -> Problem:
        return self.simplified.problem

    @cached_property
    def propagate(self) -> Propagator:
        return Propagator(self.problem)

    @cached_property
    def skeleton(self) -> tuple[Space, Indices]:
        problem, kept = skeleton_of(self.problem)
        return Space(Simplified.unchanged(problem), None if self.anchor is None else self.anchor[kept]), kept

    @cached_property
    def term_variables(self) -> Indices:
        """The result and the arguments of each product and curve, in the order of `Relaxation.term`."""
        curves = (np.column_stack([group.y, group.x, group.x]) for group in self.problem.curve_groups)
        return np.vstack([self.problem.products, *curves])

    def errors(self, values: Floats) -> Floats:
        """How far each term's result is from what its arguments give."""
        problem = self.problem
        with np.errstate(all="ignore"):
            on = problem.when_on(values)
            _, x, y = problem.products.T
            lower, upper = [on[x] * on[y]], [on[x] * on[y]]
            for group in problem.curve_groups:
                points = np.nan_to_num(on[group.x, None])
                for ends, end in zip((lower, upper), group.curve.image(points, points), strict=True):
                    ends.append(end[:, 0])
            result = self.term_variables[:, 0]
            share = np.where(problem.switch[result] == ALWAYS, 1, values[problem.switch[result]])
            off = np.maximum(
                share * np.concatenate(lower) - values[result], values[result] - share * np.concatenate(upper)
            )
            return np.where(share > 1e-7, np.nan_to_num(np.maximum(off, 0), posinf=1e9), 0)


@dataclass(frozen=True, eq=False)
class Region:
    """A box of the problem with a bound. It holds every point of its part that is within its cutoff."""

    space: Space
    box: Box
    bound: float = -np.inf  # infinite if the region is empty
    values: Floats | None = None  # the LP's minimiser
    blame: Floats | None = None  # for each term: its error at the minimiser, times its price in the LP
    basis: Basis | None = None

    @classmethod
    def root_of(cls, problem: Problem, cutoff: float = np.inf, anchor: Floats | None = None) -> Region:
        whole = cls(Space(Simplified.unchanged(problem), anchor), problem.box)
        return whole.within(problem.box.narrowed(problem.objective, upper=cutoff))

    @property
    def problem(self) -> Problem:
        return self.space.problem

    @property
    def cutoff(self) -> float:
        return float(self.box.upper[self.problem.objective])

    @property
    def empty(self) -> bool:
        return self.bound == np.inf

    @property
    def solved(self) -> bool:
        """Whether the LP's minimiser is a point of the problem itself, so nothing can raise the bound."""
        if self.values is None:
            return False
        problem, values, results = self.problem, self.values, self.space.term_variables[:, 0]
        errors = self.space.errors(values) / (1e-3 + np.abs(values[results]))
        fractions = np.abs(values - np.round(values))[problem.focus == SWITCHES]
        off = (problem.switch != ALWAYS) & (values[problem.switch] < EXACT)
        worst = (errors[~problem.redundant[results]], fractions, np.abs(values[off]))
        return all(np.all(each < EXACT) for each in worst)

    def within(self, box: Box) -> Region:
        """The part of the region in a smaller box."""
        tighter = self.space.propagate(box)
        return replace(self, bound=np.inf) if tighter is None else replace(self, box=tighter)

    def below(self, cutoff: float) -> Region:
        if self.bound > cutoff:
            return replace(self, bound=np.inf)
        if cutoff >= self.cutoff:
            return self
        return self.within(self.box.narrowed(self.problem.objective, upper=cutoff))

    def simplified(self) -> Region:
        """The same region in the fewest variables."""
        old = self.space.simplified
        new = old.further(self.box)

        def carried(values: Floats | None) -> Floats | None:
            return None if values is None else new.restrict(old.expand(values))

        return Region(
            Space(new, carried(self.space.anchor)), new.problem.box, self.bound, carried(self.values)
        )

    def compacted(self) -> Region:
        """Simplified if that sheds enough to pay for the loss of the basis."""
        if self.empty:
            return self
        decided = self.problem.binary & (self.box.width < 0.5)
        shed = np.mean(decided | ~self.problem.may_be_on(self.box))
        return self.simplified() if shed > WORTH_SHEDDING or (shed and self.basis is None) else self

    def blame_by_argument(self) -> Floats:
        """Each term's blame goes to its arguments, and from a curve's result on to the curve's argument."""
        problem, blame = self.problem, np.zeros(self.problem.size)
        if self.blame is not None:
            np.add.at(blame, self.space.term_variables[:, 1:], self.blame[:, None])
            np.add.at(blame, problem.curve_variables[:, 1], blame[problem.curve_variables[:, 0]])
            blame[problem.curve_variables[:, 0]] = 0
        return blame

    def blame_by_variable(self) -> Floats:
        """The same, with the blame of parts added to that of their wholes."""
        blame, (part, whole) = self.blame_by_argument(), self.problem.parts[:, :2].T
        np.add.at(blame, whole, blame[part])
        return blame

    def anchors(self) -> Sequence[Floats]:
        unknown = np.full(self.problem.size, np.nan)  # holds the place, so that rows keep their keys
        return [unknown if point is None else point for point in (self.space.anchor, self.values)]

    @property
    def uncut_box(self) -> Box:
        """The cutoff stays out of an LP until its minimum is known: infeasibility is the slower proof."""
        box = Box(self.box.lower.copy(), self.box.upper.copy())
        box.upper[self.problem.objective] = np.inf
        return box

    def program(self) -> LinearProgram:
        return LinearProgram(relax(self.problem, self.uncut_box, self.anchors()), self.basis)

    def bounded(self, budget: Budget, program: LinearProgram | None = None) -> Region:
        """The region with the bound of its own LP."""
        if self.empty:
            return self
        program = program or self.program()
        answer = program.minimise(budget, self.problem.objective)
        if answer.bound > self.cutoff:
            return replace(self, bound=np.inf)
        region = replace(self, bound=max(self.bound, answer.bound))
        if answer.values is None:
            return region
        return replace(
            region, values=answer.values, blame=self._blame(program, answer), basis=program.basis()
        )

    def _blame(self, program: LinearProgram, answer: Answer) -> Floats:
        assert answer.values is not None
        assert answer.duals is not None
        term, errors = program.relaxation.term, self.space.errors(answer.values)
        rows = term != NO_TERM
        return errors * np.bincount(
            term[rows], np.abs(answer.duals * program.relaxation.lead)[rows], len(errors)
        )
