"""Write down variables and the relations between them, and pack them for the kernels."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from heatnet_ca.bounds.nested_cuts import tables
from heatnet_ca.bounds.nested_cuts.model.bands import Polygons
from heatnet_ca.bounds.nested_cuts.model.sites import cannot_model
from heatnet_ca.bounds.nested_cuts.tables import BOTH, CURVE, HUGE, MEAN, POWER, PRODUCT, SUM, Equations

IMPORTANCE = 0.002  # an error that the LP's duals do not price may still matter at the next solution
UNLIMITED = 1e12


@dataclass(eq=False, slots=True)
class Variable:
    """See `tables.VARIABLE`. One that is not `in_lp` serves only to narrow the ranges of others."""

    low: float = -UNLIMITED
    high: float = UNLIMITED
    size: float = HUGE
    growth: float = 0.0
    proxy: Variable | None = None
    in_lp: bool = True
    cost: float = 0.0
    definition: tuple[Terms, float] | None = None
    number: int = 0


Terms = Sequence[tuple[float, Variable]]


@dataclass(eq=False, slots=True)
class _Relation:
    kind: int
    sides: int
    result: Variable
    x: Variable
    y: Variable | int = 0
    terms: Terms = ()
    curve: Polygons | None = None
    low: float = 0.0
    high: float = 0.0
    importance: float = IMPORTANCE


class System:
    """`named` holds the variables that describe an operating point, by their field and index in a `Guess`."""

    def __init__(self, signs: dict[int, int]) -> None:
        self.signs = signs  # of the links' flows
        self.variables: list[Variable] = []
        self.relations: list[_Relation] = []
        self.named: dict[tuple[str, int], Variable] = {}
        self.interfaces: list[list[Variable]] = []  # its own, then its children's
        self.constant = 0.0
        self.zero = self.add(Variable(0.0, 0.0, definition=((), 0.0)))

    def add(self, variable: Variable, name: tuple[str, int] | None = None) -> Variable:
        self.variables.append(variable)
        if name is not None:
            self.named[name] = variable
        return variable

    def define(self, variable: Variable, terms: Terms, constant: float = 0.0) -> Variable:
        """variable = Σ terms + constant. The LP gets no column for it."""
        terms = [term for term in terms if term[0]]
        variable.definition = terms, constant
        self.within([(1.0, variable), *((-weight, other) for weight, other in terms)], constant, constant, 0)
        return variable

    def sum(self, terms: Terms, constant: float = 0.0, *, in_lp: bool = True) -> Variable:
        if len(terms) == 1 and terms[0][0] == 1 and not constant:
            return terms[0][1]
        return self.define(self.add(Variable(in_lp=in_lp)), terms, constant)

    def within(self, terms: Terms, low: float, high: float, sides: int = BOTH) -> None:
        if terms := [term for term in terms if term[0]]:
            self.relations.append(_Relation(SUM, sides, terms[0][1], terms[0][1], 0, terms, None, low, high))

    def product(
        self,
        result: Variable,
        x: Variable,
        y: Variable,
        sides: int = BOTH,
        kind: int = PRODUCT,
        importance: float = IMPORTANCE,
    ) -> Variable:
        """A negative importance says that no split in this system should be spent on its error."""
        self.relations.append(_Relation(kind, sides, result, x, y, importance=importance))
        return result

    def power(self, x: Variable, exponent: int, sides: int, importance: float = 0.0) -> Variable:
        result = self.add(Variable(0.0, HUGE))
        self.relations.append(_Relation(POWER, sides, result, x, exponent, importance=importance))
        return result

    def curve(
        self,
        result: Variable,
        x: Variable,
        curve: Polygons,
        sides: int = BOTH,
        importance: float = IMPORTANCE,
    ) -> Variable:
        self.relations.append(_Relation(CURVE, sides, result, x, curve=curve, importance=importance))
        return result

    def mean(self, result: Variable, weighted: Iterable[tuple[Variable, Variable]]) -> None:
        """Of (weight, value) pairs, whose weights add up to more than zero."""
        terms = [(1.0, variable) for pair in weighted for variable in pair]
        self.relations.append(_Relation(MEAN, 0, result, result, terms=terms))


def pack(systems: Sequence[System]) -> Equations:
    """Numbers each system's variables, with the LP's columns first."""
    packer = _Packer()
    packed = np.zeros(len(systems), tables.SYSTEM)
    for record, system in zip(packed, systems, strict=True):
        record.first_variable, record.first_relation = len(packer.variables), len(packer.relations)
        record.columns = packer.add_variables(system)
        packer.add_relations(system)
        record.end_variable, record.end_relation = len(packer.variables), len(packer.relations)
        record.children, record.constant = len(system.interfaces) - 1, system.constant
        for row, interface in zip(record.coordinates, system.interfaces, strict=False):
            row[: len(interface)] = [variable.number for variable in interface]
        lp_columns = record.columns + record.children + len(system.interfaces[0])
        if (
            lp_columns > tables.MOST_COLUMNS
            or max(len(system.variables), len(system.relations)) > tables.MOST_VARIABLES
        ):
            raise cannot_model("so many pipes and plants at one node")
    knots = np.zeros(packer.knots, tables.KNOT)
    for curve, first in packer.curves.items():
        for name in ("x", "low", "high"):
            knots[name][first : first + len(curve.x)] = getattr(curve, name)
    return Equations(
        packed,
        np.array(packer.variables, tables.VARIABLE),
        np.array(packer.relations, tables.RELATION),
        np.array(packer.terms, tables.TERM),
        knots,
    )


class _Packer:
    def __init__(self) -> None:
        self.variables: list[tuple[float, ...]] = []
        self.relations: list[tuple[float, ...]] = []
        self.terms: list[tuple[int, float]] = []
        self.curves: dict[Polygons, int] = {}
        self.knots = 0

    def add_variables(self, system: System) -> int:
        columns = [variable for variable in system.variables if variable.in_lp and not variable.definition]
        others = [variable for variable in system.variables if not variable.in_lp or variable.definition]
        for number, variable in enumerate(columns + others):
            variable.number = number
        expansions: dict[Variable, tuple[list[tuple[int, float]], float]] = {}
        for variable in columns + others:
            terms, constant = _expand(variable, expansions) if variable.in_lp else ([], 0.0)
            first, proxy = len(self.terms), (variable.proxy or variable).number
            self.terms += terms
            numbers = variable.low, variable.high, variable.cost, constant, variable.size, variable.growth
            self.variables.append((variable.in_lp, first, len(self.terms), proxy, *numbers))
        return len(columns)

    def add_relations(self, system: System) -> None:
        for relation in system.relations:
            first = len(self.terms)
            self.terms += [(variable.number, weight) for weight, variable in relation.terms]
            end, y = len(self.terms), relation.y if isinstance(relation.y, int) else relation.y.number
            if (curve := relation.curve) is not None:
                if curve not in self.curves:
                    self.curves[curve] = self.knots
                    self.knots += len(curve.x)
                first, end = self.curves[curve], self.curves[curve] + len(curve.x)
            whole = relation.kind, relation.sides, relation.result.number, relation.x.number, y, first, end
            self.relations.append((*whole, relation.low, relation.high, relation.importance))


def _expand(
    variable: Variable, known: dict[Variable, tuple[list[tuple[int, float]], float]]
) -> tuple[list[tuple[int, float]], float]:
    """A variable as terms over the columns, and a constant.

    Like terms stay apart, so nothing cancels here.
    """
    if variable not in known:
        assert variable.in_lp
        if variable.definition is None:
            known[variable] = [(variable.number, 1.0)], 0.0
        else:
            terms, constant = [], variable.definition[1]
            for weight, other in variable.definition[0]:
                own, own_constant = _expand(other, known)
                terms += [(column, weight * factor) for column, factor in own]
                constant += weight * own_constant
            known[variable] = terms, constant
    return known[variable]
