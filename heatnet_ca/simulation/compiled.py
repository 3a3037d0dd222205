"""A simulation's equations as CasADi functions, built once for all steps that differ only in numbers."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from heatnet_ca.arrays import Floats, Indices
from heatnet_ca.model.components.base import PA_PER_UNIT
from heatnet_ca.simulation.equations import Equations

Name = tuple[str, str, str]  # "table" or "set_points", the component, and the array
_AMBIENT: Name = ("circuit", "", "ambient_temp_c")

# Friction has no slope without flow, which would leave the flow around a still loop undetermined.
_LEAST_SLOPE_PA_PER_KG_S = 1e-7
_MOST_KEPT = 32


class CompiledSteps:
    """Compiles the equations of one network's steps.

    An array of numbers becomes a parameter once two steps differ in it. Steps that differ in any other
    array, such as a mask, get functions of their own.
    """

    def __init__(self) -> None:
        self._first: dict[Name, Any] = {}
        self._varying: dict[Name, None] = {}
        self._kept: dict[tuple[tuple[Name, bytes], ...], Compiled] = {}

    def loaded_with(self, equations: Equations) -> "Compiled":
        data = _data_of(equations)
        self._first = self._first or data
        structure = []
        for name, values in data.items():
            first = self._first.setdefault(name, values)
            if name in self._varying or values is first or _as_bytes(values) == _as_bytes(first):
                continue
            if np.asarray(values).dtype.kind == "f":
                self._varying[name] = None
                self._kept.clear()
            else:
                structure.append((name, _as_bytes(values)))
        if (key := tuple(structure)) not in self._kept:
            if len(self._kept) >= _MOST_KEPT:
                self._kept.clear()
            self._kept[key] = Compiled(equations, [name for name in self._varying if name in data])
        self._kept[key].parameters[:] = np.hstack(
            [[], *(data[name] for name in self._varying if name in data)]
        )
        return self._kept[key]


class Compiled:
    """The residual and its Jacobian, at the present `parameters`."""

    def __init__(self, equations: Equations, varying: Collection[Name]) -> None:
        data, size = _data_of(equations), int(equations.offsets[-1])
        unknowns = ca.MX.sym("unknowns", size)
        symbols = {name: ca.MX.sym(name[-1], np.size(data[name])) for name in varying}
        inputs = [unknowns, ca.vertcat(ca.MX(0, 1), *symbols.values())]
        rows = _with_data(equations, symbols).rows(unknowns)
        is_pipe = np.arange(size) < len(equations.circuit.pipes)
        least_slope = ca.sparsify(ca.diag(ca.DM(is_pipe * _LEAST_SLOPE_PA_PER_KG_S / PA_PER_UNIT)))
        jacobian = ca.jacobian(rows, unknowns) + least_slope

        self.parameters = np.zeros(inputs[1].numel())
        self.residual = _buffered(ca.Function("residual", inputs, [rows]), self.parameters)
        self._jacobian = _buffered(ca.Function("jacobian", inputs, [jacobian]), self.parameters)
        self._pattern = [np.array(part, np.int32) for part in jacobian.sparsity().get_ccs()[::-1]]
        self._ordered: tuple[Indices, sparse.csc_array] | None = None

    def factorised(self, unknowns: Floats) -> Callable[[Floats], Floats]:
        """A function that solves with the Jacobian. Raises a RuntimeError if that is singular."""
        nonzeros, shape = self._jacobian(unknowns), (len(unknowns),) * 2
        if self._ordered is None:  # finding an order of the columns takes longer than factorising in it
            order = splu(sparse.csc_array((nonzeros, *self._pattern), shape)).perm_c
            places = sparse.csc_array((np.arange(len(nonzeros)), *self._pattern), shape)
            self._ordered = order, places[:, np.argsort(order)]
        order, places = self._ordered
        ordered = sparse.csc_array((nonzeros[places.data], places.indices, places.indptr), shape, copy=True)
        ordered.eliminate_zeros()
        factors = splu(ordered, "NATURAL", relax=1, panel_size=1)  # too sparse for blocks to pay
        return lambda right_side: factors.solve(right_side)[order]


def _data_of(equations: Equations) -> dict[Name, Any]:
    data: dict[Name, Any] = {_AMBIENT: equations.circuit.ambient_temp_c}
    for table in equations.circuit.tables:
        data |= {("table", table.name, array): values for array, values in vars(table).items()}
    for name, points in equations.set_points.items():
        if points is not None:
            data |= {("set_points", name, array): values for array, values in vars(points).items()}
    return data


def _with_data(equations: Equations, data: dict[Name, Any]) -> Equations:
    def changed(record: Any, *owner: str) -> Any:
        arrays = {name[-1]: values for name, values in data.items() if name[:-1] == owner}
        return replace(record, **arrays) if arrays else record

    circuit = equations.circuit.with_tables(lambda table: changed(table, "table", table.name))
    points = {name: changed(own, "set_points", name) for name, own in equations.set_points.items()}
    return Equations(changed(circuit, *_AMBIENT[:-1]), points, equations.colebrook)


def _as_bytes(values: Any) -> bytes:
    return values.tobytes() if isinstance(values, np.ndarray) else repr(values).encode()


def _buffered(function: Any, parameters: Floats) -> Callable[[Floats], Floats]:
    """Converting to and from CasADi's matrices would take longer than the evaluation."""
    unknowns, nonzeros = np.empty(function.nnz_in(0)), np.empty(function.nnz_out(0))
    buffer, run = function.buffer()
    buffer.set_arg(0, unknowns.data)
    buffer.set_arg(1, parameters.data)
    buffer.set_res(0, nonzeros.data)

    def evaluate(at: Floats, _alive: Any = buffer) -> Floats:
        unknowns[:] = at
        run()
        return nonzeros.copy()

    return evaluate
