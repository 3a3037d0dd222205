"""What the report says and holds. `tests/browser` tests what it does."""

import re
from dataclasses import replace

import numpy as np
import pytest

import instances
from heatnet_ca import InputError, simulate, solve
from heatnet_ca.output.report import wording
from heatnet_ca.output.report.packing import held_steps
from heatnet_ca.results.findings import Baseline
from instances.template import village


@pytest.fixture(scope="module")
def solved():
    return solve(village(), "local")


def test_every_cost_has_its_currency_and_period(solved):
    cost, saving, _ = wording.cards(solved)
    assert (cost.figure, cost.unit) == (f"{solved.cost:.2f}", "EUR per hour")
    assert (saving.title, saving.figure) == ("Saving", f"{solved.saving:.2f}")
    day = simulate(village().replace(steps_h=[8, 16], settings={}))
    assert next(wording.cards(day)).unit == "currency units over 24 h"


def test_it_claims_no_more_than_is_proven(solved):
    def claims(**changes):
        return dict(wording.claims(replace(solved, **changes)))

    bound = solved.cost - 2
    assert "no lower bound" in claims()["Not proven"]
    assert "at most 2.00 EUR per hour is left" in claims(lower_bound=bound)["Proven"]
    assert "the cheapest" in claims(lower_bound=bound, certified_bound=bound)["Not proven"]
    assert "solver's own answer" in claims(status="optimal", lower_bound=bound)["Not proven"]
    assert "Not proven" not in claims(status="optimal", lower_bound=bound, certified_bound=bound)
    assert "Proven" not in claims(status="simulated") | claims(status="unknown")


def test_an_unfair_saving_says_so(solved):
    result = replace(solved, baseline=Baseline(solved.cost - 1, 0, 0, 0, ("too cold",), 250))
    assert list(wording.cards(result))[1][:2] == ("Extra cost", "1.00")
    assert re.search("break limits.* 250 kWh less in store", dict(wording.claims(result))["Saving"])


def test_a_year_stays_under_25_mb_even_if_nothing_compresses(tmp_path):
    town = instances.generate(60, 1, 1, kind="town")
    hour, dice = (
        simulate(town.replace(suppliers=[town.suppliers[0].replace(set_temp_c=85)])),
        np.random.default_rng(0),
    )
    year = hour.network.replace(steps_h=[1] * 8760)
    year = year.with_element("consumers", year.consumers[0].id, demand_kw=1 + (np.arange(8760) == 777))
    values = {
        table: {field: own * dice.uniform(0.5, 2, (8760, *own.shape[1:])) for field, own in columns.items()}
        for table, columns in hour.values.items()
    }
    result = replace(hour, network=year, values=values)
    result.report(tmp_path / "year.html")
    assert (tmp_path / "year.html").stat().st_size < 25e6
    held = held_steps(result)
    assert (777 in held, len(set(held % 24)), np.diff(held).max() < 24) == (True, 24, True)


def test_a_report_is_named_html(solved, tmp_path):
    with pytest.raises(InputError, match="html"):
        solved.report(tmp_path / "report.pdf")
