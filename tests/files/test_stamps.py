"""The time columns of a series, as people save them."""

from datetime import datetime, time, timedelta

import pytest

from heatnet_ca import InputError


def day(header, stamp, hours=range(24)):
    return f"{header};inn\n" + "".join(f"{stamp(hour)};{10 + n}\n" for n, hour in enumerate(hours))


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Zeitraum", lambda h: f"15.01.2025 {h:02}:00 - {15 + h // 23}.01.2025 {(h + 1) % 24:02}:00"),
        ("when", lambda h: f"15.01.2025 {h:02}:00-{h + 1:02}:00"),
        ("when", lambda h: f"2025-01-15 {h:02}:00 – {(h + 1) % 24:02}:00"),
        ("when", lambda h: f"2025-01-15T{h:02}:00/2025-01-15T{h + 1:02}:00"),
        ("Datum;Zeit", lambda h: f"15.01.2025;{h:02}:00-{(h + 1) % 24:02}:00"),
        ("Date;Hours", lambda h: f"15-01-2025;{h:02} - {(h + 1) % 24:02}"),
        ("from;to", lambda h: f"2025-01-15 {h}:00;2025-01-15 {h + 1}:00"),
        ("End;Start", lambda h: f"2025-01-15 {h}:59;2025-01-15 {h}:00"),
        ("Datum;von;bis", lambda h: f"15.01.2025;{h:02}:00;{(h + 1) % 24:02}:00"),
        ("Datum;Stunde von;Stunde bis", lambda h: f"15.01.2025;{h};{h + 1}"),
        ("Start date;Start time;End date;End time", lambda h: f"15.1.25;{h}:00;15.1.25;{h + 1}:00"),
        ("Interval end", lambda h: f"{datetime(2025, 1, 15, h) + timedelta(hours=1)}"),
        ("Datum;bis", lambda h: f"15.01.2025;{(h + 1) % 24:02}:00"),
        ("Datum;Uhrzeit", lambda h: f"15.01.2025;{h + 1:02}:00"),
        ("Datum;Uhrzeit", lambda h: f"15.01.2025;{(h + 1) % 24:02}:00"),
        ("time", lambda h: f"15.01.2025 {h + 1:02}:00"),
        ("Datum;Stunde", lambda h: f"15.01.2025;{h + 1}"),
        ("Date;Hour ending", lambda h: f"2025-01-15;{h + 1}"),
        ("Päivä;Jakso", lambda h: f"15.1.2025;{h + 1}"),
        ("Date;Hour", lambda h: f"{'' if h else '2025-01-15'};H{h + 1:02}"),
        ("Stempel", lambda h: f"{45672 + h / 24}"),
        ("Date;Hour", lambda h: f"2025-01-15;{h}"),
        ("Year;Month;Day;Hour", lambda h: f"2025;1;15;{h + 1}"),
        ("time", lambda h: f"{45672 + h / 24:.5f}"),
        ("Datum/Zeit", lambda h: f"{45672 + h / 24:.4f}".replace(".", ",")),
        ("", lambda h: f"{45672 + h / 24}"),
        ("Date;Time", lambda h: f"45672;{h / 24:.6f}"),
        ("time", lambda h: f"20250115{h:02}"),
        ("Date;Time of day", lambda h: f"Jan 15, 2025;{(h - 1) % 12 + 1}:00 {'AP'[h // 12]}M"),
        ("Tid", lambda h: f"Mi, 15. Januar 2025 {h:02}.00"),
    ],
)
def test_a_day_of_hours(with_series, header, stamp):
    network, demand_kw = with_series(day(header, stamp))
    assert (network.start, network.steps_h) == ("2025-01-15T00:00:00", (1,) * 24)
    assert demand_kw == tuple(range(10, 34))


@pytest.mark.parametrize("stamp", [lambda h: h + 1, lambda h: f"{h + 1}:00", lambda h: f"{h}-{h + 1}"])
def test_hours_without_a_date_give_the_steps(with_series, stamp):
    network, _ = with_series(day("Hour", stamp))
    assert (network.start, network.steps_h) == (None, (1,) * 24)


@pytest.mark.parametrize(
    ("date", "hours"),
    [
        ("2025-03-30", range(1, 24)),
        ("2025-03-30", [1, 2, *range(4, 25)]),
        ("2025-10-26", range(1, 26)),
        ("2025-10-26", [1, 2, 3, *range(3, 25)]),
    ],
)
def test_numbered_hours_when_the_clocks_change(with_series, date, hours):
    network, _ = with_series(day("date;hour", lambda h: f"{date};{h}", hours), time_zone="Europe/Berlin")
    assert (network.start[:16], network.steps_h) == (f"{date}T00:00", (1,) * len(hours))


def test_a_header_may_name_the_zone(with_series):
    text = day("MTU (CET/CEST)", lambda h: f"26.10.2025 0{h}:00 - 26.10.2025 0{h + 1}:00", [1, 2, 2, 3])
    network, _ = with_series(text)
    assert (network.start, network.steps_h) == ("2025-10-26T01:00:00+02:00", (1, 1, 1, 1))
    assert with_series("Time (UTC+1);inn\n2025-07-01 00:00;1")[0].start == "2025-07-01T00:00:00+01:00"


def test_decimal_hours_are_no_shares_of_a_day(with_series):
    assert with_series("Date;Hour;inn\n2025-01-15;0;1\n2025-01-15;0,5;1")[0].steps_h == (0.5, 0.5)


def test_an_offset_is_no_interval(with_series):
    text = day("time", lambda h: f"2025-01-15 0{h}:00-05:00", [4, 5])
    assert with_series(text)[0].start == "2025-01-15T04:00:00-05:00"


def test_intervals_may_differ_in_length_but_leave_no_gap(with_series):
    text = "date;from;to;inn [kWh]\n2025-01-15;0:00;6:00;60\n2025-01-15;6:00;6:30;60"
    network, demand_kw = with_series(text)
    assert (network.steps_h, demand_kw) == ((6, 0.5), (10, 120))
    with pytest.raises(InputError, match="line 2: the step ends at 2025-01-15T05:00"):
        with_series(text.replace("0:00;6:00", "0:00;5:00"))


@pytest.mark.parametrize("midnight", [(1, "hh:mm"), (1, "[h]:mm"), "24:00"])
def test_hours_1_to_24_in_a_workbook(with_sheets, midnight):
    rows = [[datetime(2025, 1, 15), time(hour) if hour < 24 else midnight, hour] for hour in range(1, 25)]
    consumers = [["id", "node", "Demand"], ["inn", "007", "load#inn"]]
    network = with_sheets(consumers=consumers, load=[["Date", "Time", "inn"], [None, None, "MW"], *rows])
    assert (network.start, network.steps_h) == ("2025-01-15T00:00:00", (1,) * 24)
    assert network.consumers[0].demand_kw[0] == 1000
