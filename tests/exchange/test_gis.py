import json

import numpy as np
import pytest

import instances
from heatnet_ca import InputError, load, simulate
from heatnet_cli.main import main
from instances.exchange import from_geojson

pyproj = pytest.importorskip("pyproj")
pytest.importorskip("shapely")

EAST, NORTH = 500_000, 5_300_000
VALUES = {"diameter_m": 0.07, "heat_loss_w_per_m_k": 0.2, "demand_kw": 50, "max_temp_c": 90}
MAIN = {"main": [(0, 0), (100, 0)]}


@pytest.fixture
def write(tmp_path):
    """Writes shapes, in metres from an origin in UTM zone 32, as a layer in any system."""

    def write(name, shapes, crs="EPSG:25832", named=True, properties=None):
        convert = pyproj.Transformer.from_crs("EPSG:25832", crs, always_xy=True).transform
        features = []
        for id, shape in shapes.items():
            places = np.array(shape, float)
            places[..., 0], places[..., 1] = convert(places[..., 0] + EAST, places[..., 1] + NORTH)
            kind = ("Point", "LineString", "MultiLineString" if name == "pipes" else "Polygon")
            geometry = {"type": kind[places.ndim - 1], "coordinates": places.tolist()}
            own = {"id": id} | (properties or {}).get(id, {})
            features.append({"type": "Feature", "geometry": geometry, "properties": own})
        system = {"crs": {"type": "name", "properties": {"name": crs}}} if named else {}
        path = tmp_path / f"{name}.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features} | system))
        return path

    return write


@pytest.fixture
def read(write):
    def read(pipes, consumers, **options):
        layers = write("pipes", pipes), write("houses", consumers), write("plants", {"plant": (0, 0)})
        return from_geojson(*layers, values=VALUES, **options)

    return read


def lengths(network):
    return {pipe.id: pipe.length_m for pipe in network.pipes}


def places(network):
    nodes = {node.id: (node.x_m - EAST, node.y_m - NORTH) for node in network.nodes}
    return {consumer.id: nodes[consumer.node] for consumer in network.consumers}


def test_ends_snap_and_service_pipes_cut_the_main(read):
    pipes = MAIN | {"on": [(100.3, 0), (100.3, 30), (140.3, 30)], "service": [(40, 20), (40, 0.2)]}
    network = read(pipes, {"a": (40, 20), "b": (140.3, 30), "on-the-main": (70, 0.1)})
    assert lengths(network) == {"main.1": 40, "main.2": 30, "main.3": 30, "on": 70, "service": 19.8}
    assert (len(network.nodes), network.meta["crs"]) == (6, "EPSG:25832")


def test_a_building_takes_its_own_service_pipe_and_not_its_neighbours(read, caplog):
    pipes = MAIN | {"service": [(40, 0), (40, 12)], "bypass": [(0, 0), (0, 25), (100, 25), (100, 0)]}
    hall = [[(70, 3), (80, 3), (75, 8), (70, 3)]]
    found = places(read(pipes, {"own": (40, 20), "neighbour": (52, 10), "hall": hall}))
    assert (found["own"], found["neighbour"], found["hall"][1]) == ((40, 12), (52, 0), 0)
    assert "consumer 'neighbour', 10.0 m away" in caplog.text


def test_what_is_not_joined_is_named_with_its_place(read, caplog, tmp_path):
    pipes = MAIN | {
        "lane": [(102, 0), (200, 0)],
        "spur": [(20, 0), (20, 50)],
        "ring": [(20, 50), (60, 50), (60, 1.2)],
        "over": [(0, 0), (10, 10), (10, 30), (30, 30)],
        "stub": [(20, 50), (20, 50.2)],
    }
    consumers = {"inn": (100, 0), "farm": (200, 0), "hut": (50, -300)}
    network = read(pipes, consumers, findings=tmp_path / "found.geojson", reach_m=10)
    assert [consumer.id for consumer in network.consumers] == ["inn"]
    assert "pipes 'lane', with 'farm', 2.0 m from the network at 500102.0, 5300000.0" in caplog.text
    found = json.loads((tmp_path / "found.geojson").read_text())["features"]
    assert {f["properties"]["kind"]: f["geometry"]["coordinates"] for f in found} == {
        "out of reach": [EAST + 50, NORTH - 300],
        "island": [EAST + 102, NORTH],
        "gap": [EAST + 60, NORTH + 1.2],
        "crossing": [EAST + 20, NORTH + 30],
        "dead end": [EAST + 30, NORTH + 30],
        "collapsed": [EAST + 20, NORTH + 50.1],
    }
    assert len(read(pipes, consumers, snap_m=2.5).consumers) == 2


def test_a_line_that_ends_on_itself_is_a_ring(read):
    network = read({"nine": [(0, 0), (100, 0), (100, 50), (50, 50), (50, 0.1)]}, {"inn": (100, 50)})
    assert (list(lengths(network).values()), len(network.nodes)) == ([50, 100, 99.9], 3)


def test_supply_and_return_drawn_apart_draw_a_warning(read, caplog):
    read(MAIN | {"back": [(0, 0.4), (100, 0.4)]}, {"inn": (100, 0)})
    assert "export only one of supply and return" in caplog.text


def test_a_row_of_short_lines_keeps_its_length_and_stays_one_path(read):
    network = read({f"p{i}": [(0.7 * i, 0), (0.7 * i + 0.7, 0)] for i in range(20)}, {"inn": (14, 0)})
    assert (len(network.pipes), sum(lengths(network).values())) == (20, pytest.approx(14))


def test_parts_of_a_line_and_its_heights(read, caplog):
    parts = [[(0, 0, 400), (40, 0, 430)], [(40, 0, 430), (80, 0, 430)]]
    network = read({"hill": parts}, {"inn": (60, 0)})
    assert lengths(network) == {"hill.1": 50, "hill.2": 20, "hill.3": 20}
    assert sorted(node.height_m for node in network.nodes) == [400, 430, 430, 430]
    network = read({"hill": [(0, 0, 400), (40, 0, 0)]}, {"inn": (40, 0)})
    assert (lengths(network), "taken as level" in caplog.text) == ({"hill": 40}, True)


@pytest.mark.parametrize(
    "crs", ["OGC:CRS84", "EPSG:4326", "EPSG:3857", "EPSG:3044", "+proj=utm +zone=32 +units=ft"]
)
def test_lengths_are_metres_on_the_ground_in_any_system(write, crs):
    pipes = write("pipes", {"main": [(0, 0, 5), (600, 0, 5), (600, 400, 5)]}, crs, named=crs != "OGC:CRS84")
    others = write("houses", {"inn": (600, 400)}), write("plants", {"plant": (0, 0)}, "EPSG:4326")
    network = from_geojson(pipes, *others, values=VALUES, reach_m=3)
    assert lengths(network) == {"main": pytest.approx(1000, rel=1e-3)}


def test_the_command_maps_properties_with_their_units(write, tmp_path, caplog):
    mains = write("mains", {1: MAIN["main"]}, named=False, properties={1: {"SIZE": "DN 80", "L": 0.2}})
    service = write("service", {1: [(25, 0), (25, 9)]}, properties={1: {"SIZE": 25}})
    houses = write("houses", {7: (25, 9)}, properties={7: {"PEAK": "0,04", "STREET": "Mill 1", "AGE": 3}})
    plants = write("plants", {"plant": (0, 0)}, properties={"plant": {"max_temp_c": 95}})
    layers = f"--pipes {mains} --pipes {service} --consumers {houses} --suppliers {plants}"
    fields = "--field dn=SIZE --field demand_mw=PEAK --field consumers.id=STREET --field length_km=L"
    with pytest.raises(SystemExit, match="0"):
        main(f"gis {tmp_path / 'town.xlsx'} {layers} {fields} --crs EPSG:25832 --set min_dp_pa=6e4".split())
    network = load(tmp_path / "town.xlsx")
    assert lengths(network) == {"mains-1.1": 50, "mains-1.2": 150, "service-1": 9}
    assert network.pipes[0].diameter_m == 0.0825
    (house,) = network.consumers
    assert (house.id, house.demand_kw, house.min_dp_pa) == ("Mill 1", 40, 6e4)
    assert "200 m and drawn 100 m" in caplog.text


def test_a_town_drawn_with_shaky_ends_comes_back(write):
    town, dice = instances.generate(80, 1, 2, kind="town"), np.random.default_rng(0)
    town = town.replace(nodes=[node.replace(height_m=None) for node in town.nodes])
    town = town.replace(suppliers=[town.suppliers[0].replace(set_temp_c=85)])
    at = {node.id: np.array([node.x_m, node.y_m]) for node in town.nodes}

    def layer(table, shape):
        rows = town.to_dict()[table]
        shapes = {row["id"]: shape(row) for row in rows}
        return write(table, shapes, "OGC:CRS84", named=False, properties={row["id"]: row for row in rows})

    pipes = layer("pipes", lambda row: dice.normal([at[row["from"]], at[row["to"]]], 0.01))
    units = (layer(table, lambda row: at[row["node"]]) for table in ("consumers", "suppliers"))
    network = from_geojson(pipes, *units, snap_m=0.1).replace(settings=town.settings)
    assert len(network.pipes) == len(town.pipes)
    assert simulate(network).cost == pytest.approx(simulate(town).cost, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fields": {"demand": "id"}}, "did you mean 'demand_kw'"),
        ({"fields": {"demand_kw": "idd"}}, "houses.geojson has no property 'idd'"),
        ({"fields": {"demand_kw": "id"}}, r"houses.geojson: feature 1: id \(for demand_kw\) is 'inn'"),
        ({"fields": {"node": "id"}}, "the geometry says"),
        ({"snap_m": -1}, "0 or more"),
    ],
)
def test_a_faulty_option_is_explained(read, options, words):
    with pytest.raises(InputError, match=words):
        read(MAIN, {"inn": (100, 0)}, **options)


def test_a_faulty_layer_is_explained(write):
    houses, plants = write("houses", {"inn": (100, 0)}), write("plants", {"plant": (0, 0)})
    pipes = write("pipes", MAIN)
    for layers, options, words in [
        ((write("bare", MAIN, named=False), houses, plants), {}, "--crs EPSG"),
        ((write("bare", MAIN, named=False), houses, plants), {"crs": "UTM"}, "no known system"),
        ((houses, pipes, plants), {}, "feature 1 is a Point, but pipes are lines"),
        ((pipes, houses, write("far", {"plant": (0, 900)})), {}, "'plant', 900.0 m away"),
        ((pipes, write("off", {"inn": (0, 70)}), plants), {}, "no consumer is near"),
        ((pipes, houses, plants), {"findings": pipes}, "would be overwritten"),
        ((pipes, houses, plants), {}, "gives no diameter_m"),
    ]:
        with pytest.raises(InputError, match=words):
            from_geojson(*layers, **options)
    for geometry in ({"type": "LineString", "coordinates": [[0, 0]]}, {"type": "Line"}, 3):
        pipes.write_text(json.dumps({"type": "Feature", "geometry": geometry}))
        with pytest.raises(InputError, match="feature 1 is no valid GeoJSON"):
            from_geojson(pipes, houses, plants)
