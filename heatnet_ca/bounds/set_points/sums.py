"""Narrow the variables of linear equations: the balances of mass, and the sums of pressures."""

from heatnet_ca.arrays import Floats
from heatnet_ca.bounds.kernels.intervals import Box, Range, get, narrow
from heatnet_ca.bounds.kernels.jit import Records, kernel


@kernel
def narrow_sums(sums: Records, terms: Records, first: int, end: int, box: Box, before: Floats) -> None:
    """Each term is minus the sum of the others. The equations are swept there and back.

    The others are added up from both ends, since taking a term off the total would lose all digits of the
    rest beside one without a limit. Weights are powers of two, so their inverses are exact.
    """
    for turn in range(2 * (end - first)):
        equation = sums[first + turn if first + turn < end else 2 * end - first - 1 - turn]
        total = Range(0.0, 0.0)
        for index in range(equation.first, equation.end):
            before[index, 0], before[index, 1] = total.low, total.high
            total = total + get(box, terms[index].variable) * terms[index].weight
        after = Range(0.0, 0.0)
        for index in range(equation.end - 1, equation.first - 1, -1):
            term = terms[index]
            narrow(box, term.variable, (get(before, index) + after) * (-1 / term.weight))
            after = after + get(box, term.variable) * term.weight
