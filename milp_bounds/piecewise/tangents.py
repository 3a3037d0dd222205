"""Choose the tangents for a MILP. Many of them give the higher bound, and few the faster nodes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from milp_bounds.arrays import Flags, Floats
from milp_bounds.branch_and_bound.search import Client
from milp_bounds.lp.envelopes import NO_TERM, Relaxation, relax
from milp_bounds.lp.highs import LinearProgram
from milp_bounds.lp.region import Region, Space
from milp_bounds.modelling.problem import Rows

DENSE = 12  # tangents for each curve to choose from
DIVES = 3
# All dives together get this many pivots for each row, and no more than this many pivots times rows.
PIVOTS_PER_ROW, MOST_WORK = 1.5, 1e8
BROKEN = 1e-6


class Tangents:
    """The tangents for a MILP: those of a dense envelope that bind somewhere in a few random dives."""

    def __init__(self, root: Region, client: Client) -> None:
        self.root = root
        dense = relax(root.problem, root.uncut_box, root.anchors(), DENSE)
        of_curves = self._of_root_curves(dense, root.space)
        self._pool = dense.rows[of_curves]
        self._chosen = _binding_in_dives(dense, root.problem.integral, client)[of_curves]

    @property
    def count(self) -> int:
        return int(self._chosen.sum())

    def add_broken(self, values: Floats) -> None:
        """Also choose the rows that a solution breaks."""
        self._chosen |= self._pool.excess(values[: self.root.problem.size]) > BROKEN

    def put_into(self, relaxation: Relaxation, space: Space) -> Relaxation:
        """Swap the envelopes of the root's curves, in a problem whose first variables are the root's."""
        kept, new = ~self._of_root_curves(relaxation, space), self._pool[self._chosen]
        old, entries = relaxation.rows[kept], (new.matrix.data, new.matrix.indices, new.matrix.indptr)
        matrix = vstack([old.matrix, csr_array(entries, shape=(len(new), space.problem.size))], format="csr")
        rows = Rows(matrix, np.append(old.lower, new.lower), np.append(old.upper, new.upper))
        size = len(rows)
        return replace(
            relaxation, rows=rows, keys=np.arange(size), term=np.full(size, NO_TERM), lead=np.zeros(size)
        )

    def _of_root_curves(self, relaxation: Relaxation, space: Space) -> Flags:
        of_curves = relaxation.term >= len(space.problem.products)
        of_curves[of_curves] = space.term_variables[relaxation.term[of_curves], 0] < self.root.problem.size
        return of_curves


def _binding_in_dives(relaxation: Relaxation, integral: Flags, client: Client) -> Flags:
    """A dive rounds one fractional binary after another, each at random by its value."""
    program, binaries, random = LinearProgram(relaxation), np.flatnonzero(integral), np.random.default_rng(0)
    binding, bounds = np.zeros(len(relaxation.rows), bool), relaxation.bounds
    dives, most_pivots = 0, np.inf
    allowance = min(PIVOTS_PER_ROW * len(binding), MOST_WORK / len(binding))
    while dives < DIVES and program.pivots < most_pivots and client.remaining_s > 0:
        answer = program.minimise(client, relaxation.objective)
        if most_pivots == np.inf:  # nothing is rounded yet
            client.prove(answer.bound)
            most_pivots = program.pivots + allowance
        values = np.zeros(0)
        if answer.values is not None and answer.duals is not None:
            binding |= answer.duals != 0
            values = answer.values[binaries].clip(0, 1)
        doubt = np.minimum(values, 1 - values)
        if doubt.max(initial=0) > 1e-4:
            place = random.choice(len(doubt), p=doubt / doubt.sum())
            side = float(random.random() < values[place])
            program.set_bounds(binaries[place], side, side)
        else:
            dives += 1
            for binary in binaries.tolist():
                program.set_bounds(binary, bounds.lower[binary], bounds.upper[binary])
    return binding
