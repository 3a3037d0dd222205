"""GeoJSON files as shapes in one plane, whose unit is the metre on the ground."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import ProjError
from shapely.errors import ShapelyError
from shapely.geometry import shape

from heatnet_ca.errors import InputError, quoted
from heatnet_ca.files.degrees import to_utm
from heatnet_ca.files.json_text import read_json

_DEGREES = "OGC:CRS84"
_LOCAL = "local"  # metres, in no known system
_LINES, _SITES = ("LineString", "MultiLineString"), ("Point", "MultiPoint", "Polygon", "MultiPolygon")
_WIDEST_M = 200_000
_SCALE_ERROR = 0.002  # national grids and UTM keep within this; the Mercator of web maps does not


@dataclass(frozen=True)
class Feature:
    number: int  # from 1
    properties: dict[str, Any]
    shape: Any  # None if it has no geometry


@dataclass(frozen=True)
class Layer:
    table: str
    path: Path
    crs: CRS | None
    features: list[Feature]

    @property
    def shapes(self) -> list[Any]:
        return [feature.shape for feature in self.features]


def read_layer(table: str, path: Path, crs: str | None) -> Layer:
    """`crs` holds if the file names none."""
    if path.suffix.lower() in (".shp", ".gpkg", ".gdb", ".dxf", ".kml", ".zip"):
        raise InputError("is no GeoJSON: export the layer as GeoJSON from your GIS", path)
    document = read_json(path)
    kind = document.get("type") if isinstance(document, dict) else None
    listed = [document] if kind == "Feature" else kind == "FeatureCollection" and document.get("features")
    if not listed or not isinstance(listed, list):
        raise InputError("holds no features: give a GeoJSON FeatureCollection", path)
    features = [_feature(table, path, number, entry) for number, entry in enumerate(listed, 1)]
    layer = Layer(table, path, _crs_named(_name_in(document) or crs or _DEGREES, path), features)
    places = shapely.get_coordinates(layer.shapes)
    if not len(places):
        raise InputError("has no feature with a geometry: export the layer with its shapes", path)
    if layer.crs and layer.crs.is_geographic and (np.abs(places) > (180, 90)).any():
        raise InputError(
            "its coordinates are no longitudes and latitudes: name their system, as in --crs EPSG:25832, "
            "or give --crs local for plain metres",
            path,
        )
    return layer


class Plane:
    """The first layer's own system if its metres are true, and otherwise the UTM zone of its middle."""

    def __init__(self, first: Layer) -> None:
        self.given = self.crs = first.crs
        self._back: Transformer | None = None
        if first.crs:
            middle = np.median(shapely.get_coordinates(first.shapes), axis=0)
            lon, lat = Transformer.from_crs(first.crs, _DEGREES, always_xy=True).transform(*middle)
            if not (abs(lon) <= 180 and abs(lat) < 89):
                raise _outside(first)
            if not _has_true_metres(first.crs, lon, lat):
                self.crs = CRS(to_utm([(lon, lat)])[1])
                self._back = Transformer.from_crs(self.crs, first.crs, always_xy=True)

    def take(self, layer: Layer) -> Layer:
        shapes = np.array(layer.shapes, object)
        if (layer.crs is None) != (self.crs is None):
            raise InputError("only some layers name their system: give --crs that of the others", layer.path)
        if layer.crs != self.crs:
            convert = Transformer.from_crs(layer.crs, self.crs, always_xy=True).transform
            places = shapely.get_coordinates(shapes, include_z=True)
            places[:, 0], places[:, 1] = convert(places[:, 0], places[:, 1])
            if not np.isfinite(places[:, :2]).all():
                raise _outside(layer)
            shapes = shapely.set_coordinates(shapes, places)
        width_m = np.ptp(shapely.get_coordinates(shapes), axis=0).max()
        if layer.table == "pipes" and width_m > _WIDEST_M:
            remedy = "name their system with --crs, or remove the stray feature"
            raise InputError(f"its coordinates span {width_m / 1000:.0f} km: {remedy}", layer.path)
        features = [replace(f, shape=shape) for f, shape in zip(layer.features, shapes, strict=True)]
        return replace(layer, crs=self.crs, features=features)

    def as_given(self, point: Any) -> list[float]:
        """A place in the first layer's coordinates, to about a decimetre."""
        place = self._back.transform(point.x, point.y) if self._back else (point.x, point.y)
        return [round(value, 6 if self.given and self.given.is_geographic else 1) for value in place]


def _feature(table: str, path: Path, number: int, entry: Any) -> Feature:
    try:
        properties = dict(entry.get("properties") or {})
        with np.errstate(invalid="ignore"):
            found = shape(entry["geometry"]) if entry.get("geometry") else None
        if not np.isfinite(shapely.get_coordinates(found)).all():
            raise ValueError
    except (AttributeError, IndexError, KeyError, ShapelyError, TypeError, ValueError):
        raise InputError(f"feature {number} is no valid GeoJSON: repair it in your GIS", path) from None
    if found is not None and found.is_empty:
        found = None
    if found is not None and found.geom_type not in (_LINES if table == "pipes" else _SITES):
        wanted = "lines" if table == "pipes" else "points or outlines"
        problem = f"feature {number} is a {found.geom_type}, but {table} are {wanted}: export them apart"
        raise InputError(problem, path)
    if "id" in entry and not any(name.casefold() == "id" for name in properties):
        properties["id"] = entry["id"]
    return Feature(number, properties, found)


def _name_in(document: dict[str, Any]) -> str | None:
    match document.get("crs"):
        case {"properties": {"name": str(name)}} | str(name):
            return name
        case {"type": str(authority), "properties": {"code": code}}:
            return f"{authority}:{code}"
    return None


def _crs_named(name: str, path: Path) -> CRS | None:
    if name == _LOCAL:
        return None
    try:
        crs = CRS(name).to_2d()
    except ProjError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{quoted(name)} is no known system of maps: name it as in EPSG:25832", path)
    return crs


def _has_true_metres(crs: CRS, lon: float, lat: float) -> bool:
    if not crs.is_projected or any(axis.unit_name != "metre" for axis in crs.axis_info):
        return False
    factors = Proj(crs).get_factors(lon, lat)
    return abs(factors.meridional_scale - 1) < _SCALE_ERROR > abs(factors.parallel_scale - 1)


def _outside(layer: Layer) -> InputError:
    return InputError("its coordinates lie outside their system: name the right one", layer.path)
