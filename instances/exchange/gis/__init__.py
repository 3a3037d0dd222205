"""Networks from GeoJSON layers, as a GIS exports them."""
