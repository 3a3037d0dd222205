"""A small network as the contents of its file, for tests that change one thing in it."""


def village(**changes):
    pipe = {"diameter_m": 0.0545, "heat_loss_w_per_m_k": 0.25}
    return {
        "format": "heatnet/1",
        "name": "village",
        "nodes": [{"id": "works"}, {"id": "007"}, {"id": "Straße/Müller"}],
        "pipes": [
            {"id": "main", "from": "works", "to": "007", "length_m": 1250.0, **pipe},
            {"id": "spur", "from": "007", "to": "Straße/Müller", "length_m": 80.5, **pipe},
        ],
        "consumers": [
            {"id": "inn", "node": "007", "demand_kw": 120.5},
            {"id": "farm", "node": "Straße/Müller", "demand_kw": 60.0, "min_dp_pa": 50000.0},
        ],
        "suppliers": [{"id": "boiler", "node": "works", "max_temp_c": 95.0, "set_temp_c": 85.0}],
    } | changes
