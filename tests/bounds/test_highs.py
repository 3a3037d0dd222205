"""HiGHS beside the user's own, and when it fails."""

import highspy
import numpy as np
import pytest

from milp_bounds.lp.highs import Status, new_highs


def load(highs, factor=1.0):
    highs.addVar(0, 10)
    highs.changeColCost(0, 1)
    highs.addRow(2, np.inf, 1, np.array([0], np.int32), np.array([factor]))
    return highs


def solve_as_a_user(threads):
    highs = load(highspy.Highs())
    highs.silent()
    highs.setOptionValue("threads", threads)
    return highs.run()


def test_our_runs_and_the_users_take_turns_with_other_numbers_of_threads():
    for threads in (3, 2):
        assert solve_as_a_user(threads) == highspy.HighsStatus.kOk
        ours = load(new_highs())
        assert ours.run() == Status.kOptimal
        assert ours.getObjectiveValue() == 2


def test_a_model_that_lost_a_row_is_not_solved():
    assert load(new_highs(), factor=1e16).run() == Status.kSolveError


def test_a_refused_option_is_an_error():
    with pytest.raises(ValueError, match="no_such_option"):
        new_highs(no_such_option=1)
