"""Catalogue sizes of pre-insulated steel pipes, DN20 to DN1000.

The dimensions are those of EN 253 for bonded single pipes: the steel service pipe with its least wall
thickness, in the casing of insulation series 1. Heat loss and largest flow are worked out from them.
"""

import math
from dataclasses import dataclass

FOAM_W_PER_M_K = 0.027
SOIL_W_PER_M_K = 1.6
COVER_M = 0.8
DENSITY_KG_PER_M3 = 997
ROUGHNESS_M = 5e-5
MAX_GRADIENT_PA_PER_M = 250
MAX_SPEED_M_S = 3


@dataclass(frozen=True)
class PipeSize:
    dn: int
    steel_outer_mm: float
    steel_wall_mm: float
    casing_outer_mm: float
    casing_wall_mm: float

    @property
    def diameter_m(self) -> float:
        """The inner diameter."""
        return round((self.steel_outer_mm - 2 * self.steel_wall_mm) / 1000, 4)

    @property
    def heat_loss_w_per_m_k(self) -> float:
        """Of one buried pipe: conduction through the foam and then the soil."""
        foam = (
            math.log((self.casing_outer_mm - 2 * self.casing_wall_mm) / self.steel_outer_mm) / FOAM_W_PER_M_K
        )
        soil = math.acosh(1 + 2000 * COVER_M / self.casing_outer_mm) / SOIL_W_PER_M_K
        return round(2 * math.pi / (foam + soil), 3)

    @property
    def max_flow_kg_s(self) -> float:
        """The flow at which the design pressure gradient or the design speed is reached."""
        diameter = self.diameter_m
        friction = (2 * math.log10(diameter / ROUGHNESS_M) + 1.138) ** -2
        speed = math.sqrt(2 * MAX_GRADIENT_PA_PER_M * diameter / (friction * DENSITY_KG_PER_M3))
        return round(min(speed, MAX_SPEED_M_S) * DENSITY_KG_PER_M3 * math.pi / 4 * diameter**2, 2)


CATALOGUE: dict[int, PipeSize] = {
    size.dn: size
    for size in (
        PipeSize(20, 26.9, 2.0, 90, 3.0),
        PipeSize(25, 33.7, 2.3, 90, 3.0),
        PipeSize(32, 42.4, 2.6, 110, 3.0),
        PipeSize(40, 48.3, 2.6, 110, 3.0),
        PipeSize(50, 60.3, 2.9, 125, 3.0),
        PipeSize(65, 76.1, 2.9, 140, 3.0),
        PipeSize(80, 88.9, 3.2, 160, 3.0),
        PipeSize(100, 114.3, 3.6, 200, 3.2),
        PipeSize(125, 139.7, 3.6, 225, 3.4),
        PipeSize(150, 168.3, 4.0, 250, 3.6),
        PipeSize(200, 219.1, 4.5, 315, 4.1),
        PipeSize(250, 273.0, 5.0, 400, 4.8),
        PipeSize(300, 323.9, 5.6, 450, 5.2),
        PipeSize(350, 355.6, 5.6, 500, 5.6),
        PipeSize(400, 406.4, 6.3, 560, 6.0),
        PipeSize(450, 457.0, 6.3, 630, 6.6),
    )
}
# With the transmission mains, which files may name but generated networks do not use.
NOMINAL_SIZES: dict[int, PipeSize] = CATALOGUE | {
    size.dn: size
    for size in (
        PipeSize(500, 508.0, 6.3, 710, 7.2),
        PipeSize(600, 610.0, 7.1, 800, 7.9),
        PipeSize(700, 711.0, 8.0, 900, 8.7),
        PipeSize(800, 813.0, 8.8, 1000, 9.4),
        PipeSize(900, 914.0, 10.0, 1100, 10.2),
        PipeSize(1000, 1016.0, 11.0, 1200, 11.0),
    )
}
