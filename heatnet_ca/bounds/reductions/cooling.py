"""How pipes in series cool their water, as curves of the flow m that can be enclosed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from milp_bounds import Algebra, Smooth, Span
from milp_bounds.arrays import Flags, Floats

FASTEST_KG_S = 1e15  # stands in for an unbounded flow
COLD_SHARE = 1 / 20  # under the exponential law, a flow below this share of k keeps under 2.1e-9 of its heat


@dataclass(frozen=True, eq=False)
class Cooling(Smooth):
    """The share of its excess temperature that the water loses: 1 − exp(−Σk / m), or 1 − Π(1 − k / m)."""

    k: Floats  # a column for each pipe under the linear law; their sum under the exponential law
    linear: Flags

    @classmethod
    def of(cls, cooling_kg_s: Sequence[float], law: str) -> Self:
        losing = [k for k in cooling_kg_s if k > 0] if law == "linear" else [sum(cooling_kg_s)]
        return cls(np.array([losing or [0.0]]), np.array([[law == "linear"]]))

    @classmethod
    def stack(cls, curves: Sequence[Self]) -> Self:
        k = np.zeros((len(curves), max(curve.k.shape[1] for curve in curves)))
        for row, curve in zip(k, curves, strict=True):
            row[: curve.k.shape[1]] = curve.k[0]
        return cls(k, np.concatenate([curve.linear for curve in curves]))

    @property
    def least_flow_kg_s(self) -> Floats:
        return np.where(self.linear, self.k.max(axis=1, keepdims=True), 0)

    def _ratios(self, flow: Floats) -> tuple[Floats, Floats]:
        """The flow, kept off the pole, and k / m for each pipe along a last axis."""
        flow = np.clip(flow, self.least_flow_kg_s * (1 + 1e-12) + 1e-100, FASTEST_KG_S)
        return flow, self.k[:, None, :] / flow[:, :, None]

    def _log_kept(self, flow: Floats) -> Floats:
        _, ratio = self._ratios(flow)
        return (np.log1p(-ratio) if self.linear.all() else -ratio).sum(axis=2)

    def kept(self, flow: Floats) -> Floats:
        return np.exp(self._log_kept(flow))

    def growth(self, flow: Floats) -> Floats:
        """The slope of log(kept), which falls as the flow rises."""
        flow, ratio = self._ratios(flow)
        return (ratio / (1 - ratio) if self.linear.all() else ratio).sum(axis=2) / flow

    def value(self, points: Floats) -> Floats:
        return -np.expm1(self._log_kept(points))

    def slope(self, points: Floats) -> Floats:
        return -self.kept(points) * self.growth(points)

    def inflection(self) -> Floats:
        if not self.linear.all():
            return self.k / 2
        # With a = k / (m − k), the curve is concave where (Σa)² − Σa² > 2 Σa: below one flow, if at all.
        low, high = self.least_flow_kg_s, 2 * self.k.sum(axis=1, keepdims=True)
        for _ in range(30 if self.k.shape[1] > 1 else 0):
            middle = (low + high) / 2
            a = self.k / (middle - self.k)
            concave = (a.sum(axis=1) * (a.sum(axis=1) - 2) > (a**2).sum(axis=1))[:, None]
            low, high = np.where(concave, middle, low), np.where(concave, high, middle)
        return low

    def intercepts(
        self, lower: Floats, upper: Floats, points: Floats, slopes: Floats
    ) -> tuple[Floats, Floats]:
        below, above = super().intercepts(lower, np.minimum(upper, FASTEST_KG_S), points, slopes)
        endless = upper > FASTEST_KG_S
        return np.where(endless & (slopes > 0), -np.inf, below), np.where(
            endless & (slopes < 0), np.inf, above
        )

    def formulas(self, x: Any, span: Span, algebra: Algebra) -> tuple[Any, Any]:
        share, error = self._formula(x, span, algebra)
        return share, share + error if error else share

    def _formula(self, x: Any, span: Span, algebra: Algebra) -> tuple[Any, float]:
        """The share lost, and how much larger it may be. Nothing is divided by a flow that may be zero."""
        if self.linear.item():
            return 1 - math.prod(1 - k * x**-1 for k in self.k[0].tolist()), 0.0
        k = self.k.item()
        if span.lower >= COLD_SHARE * k:
            return 1 - algebra.exp(-k * x**-1), 0.0
        return 1 - algebra.exp(-k * algebra.maximum(x, COLD_SHARE * k) ** -1), math.exp(-1 / COLD_SHARE)


@dataclass(frozen=True, eq=False)
class Leakage(Cooling):
    """The flow times that share, so heat lost per kelvin at the inlet. It is concave, and rises to Σk."""

    def value(self, points: Floats) -> Floats:
        return np.clip(points, 0, FASTEST_KG_S) * super().value(points)

    def slope(self, points: Floats) -> Floats:
        return np.maximum(super().value(points) + np.clip(points, 0, FASTEST_KG_S) * super().slope(points), 0)

    def inflection(self) -> Floats:
        return self.least_flow_kg_s

    def formulas(self, x: Any, span: Span, algebra: Algebra) -> tuple[Any, Any]:
        share, error = self._formula(x, span, algebra)
        lost = x * share
        return lost, lost + error * COLD_SHARE * float(self.k.sum()) if error else lost
