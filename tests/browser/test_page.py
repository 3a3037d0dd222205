"""The report in a headless Chromium. `make test-browser` runs these."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import heatnet_ca
import multiperiod
from heatnet_ca import Network, simulate
from heatnet_ca.output.report import packing
from heatnet_ca.results import build_result
from instances.template import village
from tests.support.village import village as bare_village

PATIENCE_MS = 120_000  # for a busy machine; no test is about speed
expect.set_options(timeout=PATIENCE_MS / 4)
MARKUP = "</script><img src=x onerror=alert(1)><b>&amp;%{x}"


@pytest.fixture(scope="module")
def browser():
    path = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert path, "Chromium is not installed: run make test-browser"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's page. Any error or request of the page fails the test."""
    page, faults, file = browser.new_page(offline=True), [], tmp_path / "page.html"
    page.set_default_timeout(PATIENCE_MS)
    page.set_viewport_size({"width": 1280, "height": 900})
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url == file.as_uri() or faults.append(request.url))

    def show(result):
        result.report(file)
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-drawn=all]")
        return page

    yield show
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def solved():
    return heatnet_ca.solve(village(), "local")


@pytest.fixture(scope="module")
def day():
    tank = {"id": "tank", "node": "works", "capacity_kwh": 900, "max_temp_c": 95, "initial_kwh": 0}
    network = village().replace(steps_h=[8, 8, 8], start="2025-01-15T00:00", storages=[tank])
    network = network.with_element("consumers", "homes", demand_kw=[300, 700, 500])
    return multiperiod.solve(network, "local", workers=1)


def trace(page, name):
    return page.evaluate("name => document.getElementById('map').data.find(t => t.name === name)", name)


def pixel_of(page, x, y):
    """Where a place on the map is in the window."""
    box = page.locator("#map .nsewdrag").bounding_box()
    (left, right), (low, high) = ranges(page)
    return box["x"] + box["width"] * (x - left) / (right - left), box["y"] + box["height"] * (high - y) / (
        high - low
    )


def ranges(page):
    return page.evaluate("['xaxis', 'yaxis'].map(axis => document.getElementById('map').layout[axis].range)")


def find(page, text):
    page.fill("#query", text)
    page.press("#query", "Enter")


def column(page, table, place):
    return page.locator(f"#{table} tbody td:nth-child({place})").all_inner_texts()


def test_pointing_shows_the_values_of_a_consumer_and_of_a_pipe(show, solved):
    page, tables = show(solved), solved.to_pandas()
    page.mouse.move(*pixel_of(page, 1000, 750))
    expect(page.locator("#tooltip")).to_contain_text("Consumer school")
    expect(page.locator("#tooltip")).to_contain_text(f"{tables['consumers'].dp_pa['school'] / 1000:.1f} kPa")
    page.mouse.move(*pixel_of(page, 1550, 175))
    flow = tables["pipes"].supply_flow_kg_s["dairy-lane"]
    assert flow < 0
    expect(page.locator("#tooltip")).to_contain_text(f"Flow fromdairyFlow tochurchFlow{-flow:.3f} kg/s")
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#details")).to_contain_text("Pipe dairy-lane")


def test_search_goes_to_the_element_and_the_wheel_zooms(show, solved):
    page = show(solved)
    whole = ranges(page)
    find(page, "HOME")
    expect(page.locator("#details h3").first).to_have_text("Consumer homes")
    assert np.mean(ranges(page), axis=1) == pytest.approx([1350, 350], abs=1)
    find(page, "castle")
    expect(page.locator("#details")).to_contain_text("No element")
    page.click("#whole")
    assert np.allclose(ranges(page), whole, atol=1)
    page.mouse.move(*pixel_of(page, 500, 600))
    page.mouse.wheel(0, -400)
    page.wait_for_function(
        "width => (([a, b]) => b - a < width)(document.getElementById('map').layout.xaxis.range)",
        arg=0.95 * np.ptp(whole[0]),
    )


def test_the_colourings_show_their_quantities(show, solved):
    page, tables = show(solved), solved.to_pandas()
    for name, unit, highest in [
        ("velocity", "m/s", f"{tables['pipes'].velocity_m_s.max():.2f}"),
        ("marginal cost of heat", "EUR/kWh", f"{tables['consumers'].marginal_cost_per_kwh.max():.4f}"),
        ("supply temperature", "°C", f"{tables['nodes'].supply_temp_c.max():.1f}"),
        ("pressure difference", "kPa", ""),
    ]:
        page.select_option("#colouring", name)
        expect(page.locator("#map .colorbar")).to_contain_text(f"{highest}{name} ({unit})")


@pytest.mark.parametrize(("side", "turn"), [("supply", 0), ("return", 180)])
def test_arrows_follow_the_water(show, solved, side, turn):
    page = show(solved)
    page.select_option("#colouring", f"{side} temperature")
    arrows = page.evaluate("document.getElementById('map').data.find(t => t.marker?.angle)")
    angle = dict(zip(arrows["x"], arrows["marker"]["angle"], strict=True))
    # Clockwise from north: from the works to the east, and from the dairy against the way its pipe is drawn.
    assert (np.array([angle[400], angle[1550]]) + turn) % 360 == pytest.approx([69.4, 311.2], abs=0.1)


def test_the_critical_consumers_are_those_whose_limits_bind(show, solved):
    page = show(solved)
    binding = {price.id for price in solved.limit_prices if price.kind == "consumer"}
    assert 0 < len(binding) < 3
    assert set(page.locator("#details .link").all_inner_texts()) == binding
    assert len(trace(page, "critical consumer")["x"]) == len(binding)


def test_the_slider_moves_the_map_and_the_tables(show, day):
    page = show(day)
    find(page, "homes")
    expect(page.locator("#details")).to_contain_text("700.0 kW")
    page.locator("#step").press("ArrowRight")
    expect(page.locator("#step-name")).to_have_text("2: 2025-01-15 16:00")
    expect(page.locator("#details")).to_contain_text("Heat500.0 kW")
    heat_kw = day.values["suppliers"]["heat_kw"][2, 0]
    expect(page.locator("#set-points tbody tr").first).to_contain_text(f"{heat_kw:,.1f}")
    page.check("#one-scale")
    page.locator("#over-time .nsewdrag").first.click(position={"x": 30, "y": 60}, force=True)
    expect(page.locator("#step-name")).to_have_text("0: 2025-01-15 00:00")


def test_a_page_that_holds_some_steps_shows_each_under_its_own_name(show, monkeypatch):
    monkeypatch.setattr(packing, "MOST_NUMBERS", 0)
    network = village().replace(steps_h=[1] * 12)
    page = show(simulate(network.with_element("consumers", "homes", demand_kw=range(500, 512))))
    expect(page.get_by_text("of the 12 steps")).to_be_visible()
    find(page, "homes")
    page.locator("#step").press("ArrowLeft")
    expect(page.locator("#step-name")).not_to_contain_text("11:")
    step = int(page.inner_text("#step-name").partition(":")[0])
    expect(page.locator("#details")).to_contain_text(f"Heat{500 + step}.0 kW")


def test_tables_sort_by_value_and_lead_to_the_map(show, solved):
    page = show(solved)
    page.click("#tabs >> text=Pipes")
    page.click("#elements th >> text=Inner diameter")
    assert column(page, "elements", 6) == ["54.5", "70.3", "70.3", "107.1"]
    page.click("#elements th >> text=Inner diameter")
    assert column(page, "elements", 1)[0] == "high-street"
    page.click("#elements .link >> text=school-lane")
    expect(page.locator("#details h3").first).to_have_text("Pipe school-lane")


def test_markup_in_ids_stays_text(show):
    network = village().replace(name=MARKUP, steps_h=[1, 1], settings={"currency": MARKUP})
    network = network.with_element("suppliers", "boiler", id=MARKUP).with_element(
        "consumers", "homes", id=MARKUP
    )
    page = show(replace(multiperiod.solve(network, "local", workers=1), notes=(MARKUP,)))
    find(page, MARKUP)
    page.mouse.move(*pixel_of(page, 1350, 350))
    page.select_option("#colouring", "marginal cost of heat")
    page.click("#whole")
    find(page, MARKUP[:5])
    for place in ("h1", "li", "#details", "#set-points", "#elements", ".cards", "#map .colorbar"):
        expect(page.locator(place).first).to_contain_text(MARKUP)
    expect(page.locator("#over-time .legend").first).to_contain_text(MARKUP[:30])
    assert (page.title(), page.locator("img").count(), page.locator("script").count()) == (MARKUP, 0, 3)


def test_equipment_is_marked_and_has_its_values(show):
    network = village().with_element("consumers", "school", bypass_kg_s=0.1)
    ring = network.pipes[1].replace(id="ring", from_node="school", to_node="church", valve="closed")
    page = show(simulate(network.replace(pipes=[*network.pipes, ring])))
    assert (trace(page, "valve")["x"], trace(page, "bypass")["x"]) == ([1175], [1000])
    find(page, "ring")
    expect(page.locator("#details")).to_contain_text("Supply valve closedyes")
    assert column(page, "fittings", 3) == ["closed", "closed"]


def test_a_simulation_with_failed_steps_shows_the_others(show):
    network = Network(**bare_village()).replace(steps_h=[1] * 3)
    page = show(simulate(network.with_element("suppliers", "boiler", set_temp_c=[85, 30, 90])))
    page.locator("#step").press("End")
    expect(page.locator("#step-name")).to_have_text("2: hour 2 to 3")
    assert column(page, "set-points", 2) == ["90.0"]


def test_results_with_little_in_them_are_drawn(show):
    network = Network(**bare_village())
    page = show(build_result(network, None, status="infeasible", seconds=1, method="global", notes=["why"]))
    expect(page.locator("#map")).to_contain_text("not to scale")
    assert column(page, "elements", 1) == ["inn", "farm"]
    alone = network.replace(
        nodes=network.nodes[:1], pipes=[], consumers=[network.consumers[0].replace(node="works")]
    )
    expect(show(simulate(alone)).locator("#map")).to_contain_text("boiler: 12")
    idle = network.replace(consumers=[])
    expect(show(simulate(idle)).locator("#map")).to_contain_text("boiler: 0 kW")
