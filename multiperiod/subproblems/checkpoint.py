"""What a run has learnt, on disk: one line of JSON for each answer, appended as it comes in."""

import math
import os
from dataclasses import asdict, dataclass, field, replace
from itertools import takewhile

import numpy as np

from heatnet_ca.errors import InputError
from heatnet_ca.model.circuit import Floats
from heatnet_ca.model.state import State
from heatnet_ca.runtime.clock import Clock
from heatnet_ca.runtime.journal import Journal
from multiperiod.model.horizon import Box
from multiperiod.model.pool import Objective
from multiperiod.subproblems.subproblem import Answer, Subproblem

FORMAT = "heatnet-steps/1"
# Answers without a certified bound are older, and their ranges of heat were not rounded outward. Widened by
# this share, far less than a solver's tolerance, they cover today's ranges and keep their signs.
_OLD_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Entry:
    """An answer, and the effort that it was given."""

    subproblem: Subproblem
    answer: Answer
    absolute_gap: float = 0.0
    seconds: float = 0.0


@dataclass
class Saved:
    """What a checkpoint holds."""

    entries: list[Entry] = field(default_factory=list)
    prices: dict[str, Floats] = field(default_factory=dict)  # by the digest of the horizon


class Checkpoint:
    """A folder that keeps the answers to subproblems.

    Steps are known by a digest of their data, so one folder can serve any number of networks.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._journal = Journal(folder, "steps.jsonl", FORMAT)

    def load(self, clock: Clock) -> Saved:
        """As much as there is time to read."""
        saved = Saved()
        try:
            for line in takewhile(lambda _: not clock.expired, self._journal.read()):
                if "prices" in line:
                    saved.prices[line["horizon"]] = np.array(line["prices"], dtype=float)
                else:
                    saved.entries.append(_entry(line))
        except (KeyError, TypeError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError("is damaged: delete it to start afresh", self._journal.path) from error
        return saved

    def add(self, entry: Entry) -> None:
        line = asdict(entry)
        del line["answer"]["goes_on"]  # not in another process
        self._journal.append({"query": line.pop("subproblem"), **line})  # the format's name for it

    def add_prices(self, horizon: str, prices: Floats) -> None:
        self._journal.append({"horizon": horizon, "prices": prices.tolist()})


def _entry(line: dict) -> Entry:
    subproblem, answer = line["query"], line["answer"]
    objective = Objective(tuple(subproblem["objective"]["price"]), subproblem["objective"]["weight"])
    low, high = (np.array(subproblem["box"][end], dtype=float) for end in ("low", "high"))
    share = 0.0 if "certified_bound" in answer else _OLD_ROUNDING
    box = Box.between(low - share * abs(low), high + share * abs(high))
    box = replace(
        box, **{state: tuple(map(int, subproblem["box"].get(state, ()))) for state in ("on", "off")}
    )
    certified_bound = float(answer.get("certified_bound", -math.inf))
    states = tuple(State(**{k: np.array(v, dtype=float) for k, v in s.items()}) for s in answer["states"])
    return Entry(
        Subproblem(subproblem["kind"], objective, box, subproblem["depth"]),
        Answer(states, float(answer["bound"]), answer["timed_out"], certified_bound),
        float(line["absolute_gap"]),
        float(line["seconds"]),
    )
