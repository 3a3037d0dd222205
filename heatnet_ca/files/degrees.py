"""Longitude and latitude as metres of the UTM grid on WGS 84."""

from collections.abc import Sequence
from math import asinh, atan2, atanh, cos, cosh, hypot, radians, sin, sinh, sqrt
from statistics import median

_RADIUS_M, _FLATTENING, _SCALE = 6_378_137.0, 1 / 298.257223563, 0.9996
_N = _FLATTENING / (2 - _FLATTENING)
_MERIDIAN_M = _SCALE * _RADIUS_M / (1 + _N) * (1 + _N**2 / 4 + _N**4 / 64)
# Krüger's series, to the third order.
_TERMS = (_N / 2 - 2 * _N**2 / 3 + 5 * _N**3 / 16, 13 * _N**2 / 48 - 3 * _N**3 / 5, 61 * _N**3 / 240)


def to_utm(places: Sequence[tuple[float, float]]) -> tuple[list[tuple[float, float]], str]:
    """East and north of each (longitude, latitude), all in one zone, and that zone's EPSG code."""
    zone = int((median(lon for lon, _ in places) + 180) // 6) % 60 + 1
    is_south = median(lat for _, lat in places) < 0
    points = (_from_meridian(radians(lon - (6 * zone - 183)), radians(lat)) for lon, lat in places)
    metres = [(round(east + 5e5, 2), round(north + 1e7 * is_south, 2)) for east, north in points]
    return metres, f"EPSG:{32600 + 100 * is_south + zone}"


def _from_meridian(lon: float, lat: float) -> tuple[float, float]:
    eccentricity = 2 * sqrt(_N) / (1 + _N)
    slope = sinh(atanh(sin(lat)) - eccentricity * atanh(eccentricity * sin(lat)))
    north, east = atan2(slope, cos(lon)), asinh(sin(lon) / hypot(slope, cos(lon)))
    terms = [(2 * order, term) for order, term in enumerate(_TERMS, 1)]
    return (
        _MERIDIAN_M * (east + sum(term * cos(k * north) * sinh(k * east) for k, term in terms)),
        _MERIDIAN_M * (north + sum(term * sin(k * north) * cosh(k * east) for k, term in terms)),
    )
