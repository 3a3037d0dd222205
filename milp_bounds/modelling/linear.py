"""Affine expressions over the numbered variables of a model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence


class Linear:
    """Σ coefficient · variable + constant."""

    __slots__ = ("constant", "terms")
    __array_ufunc__ = None  # makes `numpy scalar * Linear` come here

    def __init__(self, terms: dict[int, float] | None = None, constant: float = 0.0) -> None:
        self.terms = terms or {}
        self.constant = constant

    @property
    def index(self) -> int:
        """The number of the variable, if the expression is nothing but one."""
        if self.constant or list(self.terms.values()) != [1.0]:
            raise ValueError("the expression is not a single variable")
        return next(iter(self.terms))

    def at(self, values: Sequence[float]) -> float:
        return self.constant + sum(factor * values[index] for index, factor in self.terms.items())

    def __add__(self, other: Linear | float) -> Linear:
        return total((self, other))

    def __mul__(self, factor: float) -> Linear:
        if not factor:
            return Linear()
        return Linear({index: factor * own for index, own in self.terms.items()}, factor * self.constant)

    def __neg__(self) -> Linear:
        return self * -1.0

    def __sub__(self, other: Linear | float) -> Linear:
        return self + -other

    def __rsub__(self, other: float) -> Linear:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


def total(summands: Iterable[Linear | float]) -> Linear:
    terms: dict[int, float] = {}
    constant = 0.0
    for summand in summands:
        if isinstance(summand, Linear):
            constant += summand.constant
            for index, factor in summand.terms.items():
                terms[index] = terms.get(index, 0.0) + factor
        else:
            constant += summand
    return Linear({index: factor for index, factor in terms.items() if factor}, constant)
