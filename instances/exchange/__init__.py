"""Networks from and to other tools: a GIS, pandapipes, DHNx, OpenDHN and networkx."""

from instances.exchange.dhnx.reading import from_dhnx
from instances.exchange.gis.reading import from_geojson
from instances.exchange.graphs import from_networkx, to_networkx
from instances.exchange.opendhn import from_opendhn
from instances.exchange.pandapipes.reading import from_pandapipes
from instances.exchange.pandapipes.writing import to_pandapipes

__all__ = [
    "from_dhnx",
    "from_geojson",
    "from_networkx",
    "from_opendhn",
    "from_pandapipes",
    "to_networkx",
    "to_pandapipes",
]
