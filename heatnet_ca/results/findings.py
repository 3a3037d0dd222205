"""What a solve finds beside the operating point: the cost of today's set-points, and the prices of limits."""

from dataclasses import dataclass

# The easing for which a price is quoted and ranked. For a flow or a heat it is a share of the limit.
_EASING = {"°C": 1.0, "Pa": 1e4}
_EASED_SHARE = 0.01


@dataclass(frozen=True)
class Baseline:
    """The simulation of the network's own set-points, over all steps."""

    cost: float
    heat_cost: float
    pump_cost: float
    heat_loss_kwh: float
    broken_limits: tuple[str, ...] = ()  # each in words
    # Storages stay idle in a simulation. A schedule that ends with less in them owes some saving to this.
    storage_drawn_kwh: float = 0.0


@dataclass(frozen=True)
class LimitPrice:
    """A limit that binds in some steps, and what easing it saves. The tuples are by step.

    A price is the slope of the cost per hour at the solution, for each K, Pa, kW or kg/s of easing, while
    flow directions and the choice of plants stay as they are. It is None where it is not known.
    A `shared` limit binds together with others that may stand in for it: its price is its part of what
    easing all of them saves, and easing it alone may save nothing. `next_margin` is how near another
    element comes to its own such limit (the median of the steps). Beyond that, it may take over.
    """

    kind: str  # of element, such as "consumer"
    id: str
    field: str
    unit: str
    is_upper: bool
    shared: bool
    steps: tuple[int, ...]
    hours: tuple[float, ...]
    values: tuple[float, ...]
    prices_per_h: tuple[float | None, ...]
    next_margin: float | None = None

    @property
    def element(self) -> str:
        return f"{self.kind} {self.id!r}"

    @property
    def easing(self) -> float:
        """The change that `saving` is for: 1 K, 10 kPa, or a hundredth of a flow or a heat."""
        size = max(map(abs, self.values))
        if self.unit == "Pa" and 0 < size < _EASING["Pa"]:
            return size
        return _EASING.get(self.unit) or float(f"{_EASED_SHARE * size:.2g}") or 1.0

    @property
    def easing_in_words(self) -> str:
        """Such as "1 K less"."""
        return f"{self.amount_in_words(self.easing)} {'more' if self.is_upper else 'less'}"

    def amount_in_words(self, change: float) -> str:
        amount, unit = (change / 1000, "kPa") if self.unit == "Pa" else (change, self.unit)
        return f"{float(f'{amount:.2g}'):g} {unit.replace('°C', 'K')}"

    @property
    def saving(self) -> float | None:
        """What that easing saves over all steps that have a price."""
        known = [
            h * price for h, price in zip(self.hours, self.prices_per_h, strict=True) if price is not None
        ]
        return self.easing * sum(known) if known else None
