"""Networks built in pandapipes, whose own pipeflow is the right answer."""

import pytest

from heatnet_ca import InputError, simulate
from instances.exchange import from_pandapipes

pp = pytest.importorskip("pandapipes")


def ring(**main):
    """Junctions 0 to 2 supply, and 3 to 5 return. `main` changes the trench from the plant to 1."""
    net = pp.create_empty_network(fluid="water", add_stdtypes=False)
    pp.create_junctions(net, 6, pn_bar=6, tfluid_k=353.15)
    usual = {"length_km": 0.3, "inner_diameter_mm": 60, "k_mm": 0.1, "u_w_per_m2k": 1.2, "text_k": 283.15}
    for start, end, own in ((0, 1, main), (1, 2, {}), (0, 2, {"inner_diameter_mm": 45})):
        pp.create_pipe_from_parameters(net, start, end, **usual | own)
        pp.create_pipe_from_parameters(net, end + 3, start + 3, **usual | own)
    pp.create_heat_consumer(net, 1, 4, qext_w=2e5, treturn_k=323.15, name="near")
    pp.create_heat_consumer(net, 2, 5, qext_w=6e5, treturn_k=318.15, name="far")
    pp.create_circ_pump_const_pressure(net, 3, 0, p_flow_bar=9, plift_bar=6, t_flow_k=358.15, name="plant")
    return net


def assert_same_state(net, values=None, reference=None):
    network, net = from_pandapipes(net, values=values), reference or net
    ours = simulate(network).to_pandas()
    pp.pipeflow(net, mode="bidirectional", alpha=0.7, max_iter_bidirect=100, use_numba=False)
    for pipe, node in ((0, 1), (4, 2)):
        flow_kg_s = ours["pipes"].supply_flow_kg_s[f"pipe {pipe}"]
        assert flow_kg_s == pytest.approx(net.res_pipe.mdot_from_kg_per_s[pipe], rel=0.01)
        temp_c = ours["nodes"].supply_temp_c[f"junction {node}"]
        assert temp_c == pytest.approx(net.res_junction.t_k[node] - 273.15, abs=0.2)
    assert ours["nodes"].return_temp_c["junction 0"] == pytest.approx(
        net.res_junction.t_k[3] - 273.15, abs=0.2
    )
    pressure_pa = ours["nodes"].supply_pressure_pa
    drop_bar = net.res_junction.p_bar[0] - net.res_junction.p_bar[2]
    assert pressure_pa["junction 0"] - pressure_pa["junction 2"] == pytest.approx(1e5 * drop_bar, rel=0.06)
    return network


def test_a_loss_coefficient_counts_once_in_each_section():
    assert_same_state(ring(loss_coefficient=20, sections=10))


def test_a_pump_of_type_p_sets_no_temperature(caplog):
    net = ring()
    net.circ_pump_pressure.loc[0, ["type", "t_flow_k"]] = "p", 393.15
    assert assert_same_state(net).suppliers[0].set_temp_c == 80
    assert "'plant': a pump of type 'p' sets no temperature" in caplog.text


def test_only_a_pump_that_holds_the_pressure_gives_the_reference():
    net = ring()
    pp.create_circ_pump_const_mass_flow(net, 5, 2, 7, 1.0, 348.15, type="pt", name="second")
    net.circ_pump_pressure["type"] = "t"
    settings = from_pandapipes(net).settings
    assert (settings.reference_node, settings.reference_pressure_pa) == ("junction 2", 7e5)


@pytest.mark.parametrize("second_is_open", [True, False])
def test_valves_at_one_end_of_a_pipe_are_parallel_and_at_its_two_ends_in_series(second_is_open):
    net = ring()
    for pipe, end, other_end in ((0, 0, 1), (1, 3, 4)):
        pp.create_valve(net, end, pipe, "pi", 40, loss_coefficient=60)
        pp.create_valve(net, end, pipe, "pi", 30, loss_coefficient=10, opened=second_is_open)
        pp.create_valve(net, other_end, pipe, "pi", 50, loss_coefficient=15)
    assert_same_state(net)


@pytest.mark.parametrize(
    ("control", "flow_kg_s", "exchanger"),
    [((2, 6), 4, (6, 5)), ((2, 6), 4, (5, 6)), ((6, 5), 4, (6, 2)), ((6, 2), -4, (6, 5))],
)
def test_an_exchanger_and_its_control_may_be_drawn_either_way(control, flow_kg_s, exchanger):
    net = ring()
    net.heat_consumer.loc[1, "in_service"] = False
    pp.create_junction(net, 6, 353.15)
    pp.create_flow_control(net, *control, flow_kg_s)
    pp.create_heat_exchanger(net, *exchanger, 5e5, 60)
    assert_same_state(net)


@pytest.mark.parametrize("law", ["colebrook", "swamee-jain"])
def test_a_friction_law_that_follows_the_flow_is_frozen_and_the_sides_stay_paired(law):
    net = ring(k_mm=0.002, loss_coefficient=5)
    pp.set_user_pf_options(net, friction_model=law)
    assert [pipe.side for pipe in assert_same_state(net).pipes] == ["both"] * 3


def test_a_friction_law_that_the_network_does_not_store_is_pointed_out(caplog):
    pp.pipeflow(net := ring(), friction_model="colebrook", use_numba=False)
    assert from_pandapipes(net).pipes[0].friction_factor is None
    assert "set_user_pf_options" in caplog.text


def test_a_ground_at_zero_kelvin_loses_as_in_pandapipes_unless_the_user_gives_one(caplog):
    net = ring()
    net.pipe["text_k"] = 0.0
    assert_same_state(net)
    assert "text_k is 0 K" in caplog.text
    assert_same_state(net, {"ambient_temp_c": 10}, reference=ring())
    assert (net.pipe.text_k == 0).all()
    net.heat_consumer["qext_w"] = 1e3  # so little water that it cools below any ground
    with pytest.raises(InputError, match=r"text_k is 0 K.*ambient_temp_c"):
        from_pandapipes(net)


def test_a_flow_control_that_is_not_active_is_open():
    net = ring()
    net.heat_consumer.loc[1, "from_junction"] = inlet = pp.create_junction(net, 6, 353.15)
    pp.create_flow_control(net, 2, inlet, 0.1, control_active=False)
    assert_same_state(net)


def test_a_consumer_behind_closed_valves_is_left_out(caplog):
    net = ring()
    hot, cold = pp.create_junctions(net, 2, 6, 353.15)
    pp.create_valve(net, 2, hot, "ju", 50, opened=False)
    pp.create_valve(net, 5, cold, "ju", 50, opened=False)
    pp.create_heat_consumer(net, hot, cold, qext_w=1e5, treturn_k=323.15, name="shut")
    assert_same_state(net)
    assert "'shut': cut off from every plant" in caplog.text


@pytest.mark.parametrize(("step", "apart"), [(0.004, 297.6), (1, 1), (300, 300)])
def test_degrees_become_metres_but_metres_and_sketches_stay(step, apart):
    net = ring()
    for junction in range(6):
        net.junction_geodata.loc[junction, ["x", "y"]] = 9 + step * (junction % 3), 48
    first, second, _ = from_pandapipes(net).nodes
    assert second.x_m - first.x_m == pytest.approx(apart, abs=0.1)


def behind(net, pipe):
    """Frees the start of a pipe for a part before it, and returns that part's two junctions."""
    ends = int(net.pipe.from_junction[pipe]), pp.create_junction(net, 6, 353.15)
    net.pipe.loc[pipe, "from_junction"] = ends[1]
    return ends


def second_plant(net):
    outlet = pp.create_junction(net, 6, 353.15)
    pp.create_circ_pump_const_mass_flow(net, 5, outlet, 9, 1.0, 348.15)
    pp.create_flow_control(net, outlet, 2, 1.0)


def bare_exchanger(net):
    net.heat_consumer.loc[1, "in_service"] = False
    pp.create_heat_exchanger(net, 5, 2, 5e5, 30, loss_coefficient=20)


@pytest.mark.parametrize(
    ("add", "field"),
    [
        (lambda net: pp.create_flow_control(net, 2, 5, 0.5), "bypass_kg_s"),
        (lambda net: pp.create_valve(net, 5, 2, "ju", 10, loss_coefficient=30), "bypass_kg_s"),
        (lambda net: pp.create_heat_consumer(net, 2, 5, 0, controlled_mdot_kg_per_s=0.5), "bypass_kg_s"),
        (lambda net: pp.create_flow_control(net, *behind(net, 4), 0.9), "set_flow_kg_s"),
        (lambda net: pp.create_pressure_control(net, *behind(net, 4), 6, 8.5), "set_valve_dp_pa"),
        (
            lambda net: pp.create_pump_from_parameters(net, *behind(net, 4), "P", [2, 1], [0, 20], 1),
            "set_boost_pa",
        ),
        (
            lambda net: pp.create_pump_from_parameters(net, *behind(net, 5), "P", [2, 1], [0, 20], 1),
            "set_boost_pa",
        ),
        (lambda net: pp.create_valve(net, 1, 2, "pi", 50, opened=False), "'valve': 'closed'"),
        (lambda net: pp.create_heat_consumer(net, 5, 2, -1e5, controlled_mdot_kg_per_s=0.8), "max_heat_kw"),
        (second_plant, "set_flow_kg_s"),
        (bare_exchanger, "heat_exchanger 0"),
        (lambda net: pp.create_ext_grid(net, 0, p_bar=9, type="p"), "'reference_pressure_pa': 900000"),
    ],
)
def test_each_part_keeps_the_state(add, field):
    add(net := ring())
    assert field in str(assert_same_state(net).to_dict())


def test_a_grid_may_hold_the_pressure_of_the_return_side():
    pp.create_ext_grid(net := ring(), 3, p_bar=3, type="p")
    net.circ_pump_pressure["type"] = "t"
    assert simulate(from_pandapipes(net)).values["nodes"]["return_pressure_pa"][0, 0] == pytest.approx(3e5)


def test_a_return_temperature_in_celsius_is_pointed_out(caplog):
    (net := ring()).heat_consumer["treturn_k"] = 50.0
    assert from_pandapipes(net).consumers[0].return_temp_c == 50
    assert "treturn_k is 50" in caplog.text


def test_a_grid_that_would_pass_water_is_refused():
    pp.create_ext_grid(net := ring(), 2, p_bar=5, type="p")
    with pytest.raises(InputError, match=r"ext_grid 0' (passes|and .* both hold the pressure)"):
        from_pandapipes(net)
