"""Other tools' coordinates, which are degrees in some networks, and metres or a mere sketch in others."""

from math import cos, dist, radians
from statistics import fmean

from instances.exchange.draft import Draft

METRES_PER_DEGREE = 111_195


def project_to_metres(draft: Draft) -> bool:
    """Turn degrees into metres from the network's middle, unless the pipes' lengths rule them out.

    Returns whether they were degrees.
    """
    places = {n["id"]: (n["x_m"], n["y_m"]) for n in draft.records("nodes") if "x_m" in n and "y_m" in n}
    if not places or any(abs(lon) > 180 or abs(lat) > 90 for lon, lat in places.values()):
        return False
    pipes = [p for p in draft.records("pipes") if "length_m" in p and {p["from"], p["to"]} <= places.keys()]
    apart = sum(dist(places[pipe["from"]], places[pipe["to"]]) for pipe in pipes)
    # No pipe is shorter than the way between its ends; the tenth allows for narrow degrees of longitude.
    if (
        0 < sum(pipe["length_m"] for pipe in pipes) < METRES_PER_DEGREE / 10 * apart
        or len({*places.values()}) < 2
    ):
        return False
    lon, lat = map(fmean, zip(*places.values(), strict=True))
    for node in draft.records("nodes"):
        if "x_m" in node and "y_m" in node:
            node["x_m"] = round((node["x_m"] - lon) * METRES_PER_DEGREE * cos(radians(lat)), 2)
            node["y_m"] = round((node["y_m"] - lat) * METRES_PER_DEGREE, 2)
    return True
