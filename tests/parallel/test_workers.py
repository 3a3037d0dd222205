import os
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest

from heatnet_ca import InputError
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.journal import Journal
from heatnet_ca.runtime.parallel import Lost, Workers, chosen_executor
from tests.parallel.tasks import act


def run(workers, tasks, clock=None, **options):
    with workers:
        return [value for _, value in sorted(workers.run(act, tasks, clock or Clock(), **options))]


@pytest.mark.parametrize(("count", "elsewhere"), [(1, 0), (2, 2)])
def test_where_tasks_run(count, elsewhere):
    values = run(Workers(count), [("echo", number) for number in range(5)])
    assert [number for number, _ in values] == list(range(5))
    assert len({pid for _, pid in values} - {os.getpid()}) == elsewhere


def test_a_crash_costs_only_its_own_task(tmp_path):
    tasks = [("die once", tmp_path / "first"), ("die", tmp_path / "second"), ("echo", 7)]
    recovered, lost, untouched = run(Workers(isolate=True), tasks)
    assert recovered[0] == tmp_path / "first"
    assert lost == Lost("the worker ended with exit code 3")
    assert untouched[0] == 7


def test_local_processes_take_over_from_a_broken_pool(tmp_path):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        values = run(Workers(executor=pool), [("die once", tmp_path / "mark"), ("echo", 7)])
    assert [value for value, _ in values] == [tmp_path / "mark", 7]


def test_an_exception_is_raised_here():
    with pytest.raises(KeyError, match="absent"):
        run(Workers(isolate=True), [("raise", "absent")])


def test_a_task_that_hangs_is_given_up():
    assert run(Workers(isolate=True), [("hang", 0)], give_up_after_s=0.3) == [
        Lost("it ran past its time limit")
    ]


def test_an_interruption_reaches_a_running_task_and_no_other_starts():
    clock = Clock()
    with Workers(isolate=True) as workers:
        list(workers.run(act, [("echo", 0)], clock))
        threading.Timer(0.2, clock.interruption.set).start()
        values = list(workers.run(act, [("wait", "best so far"), ("echo", 1)], clock))
    assert [value[0] for _, value in values] == ["best so far"]


def test_one_place_to_run_must_be_named():
    with ThreadPoolExecutor(1) as pool, pytest.raises(InputError, match="leave one out"):
        chosen_executor(pool, "tcp://127.0.0.1:1")
    with pytest.raises(InputError, match="get_executor"):
        chosen_executor(object(), None)


def test_a_journal_survives_a_line_cut_short(tmp_path):
    Journal(tmp_path, "log", "test/1").append({"done": 1})
    with (tmp_path / "log").open("a") as file:
        file.write('\n{"done": ')
    journal = Journal(tmp_path, "log", "test/1")
    journal.append({"done": 2})
    assert list(journal.read()) == [{"done": 1}, {"done": 2}]
    with pytest.raises(InputError, match="format other/1"):
        list(Journal(tmp_path, "log", "other/1").read())
