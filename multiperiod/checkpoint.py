"""What a run has learnt, on disk: one line of JSON for each answer, appended as it comes in."""

import math
import os
from dataclasses import asdict, dataclass, field

import numpy as np

from heatnet_ca.errors import InputError
from heatnet_ca.journal import Journal
from heatnet_ca.model.circuit import Floats
from heatnet_ca.model.state import State
from multiperiod.facts import Objective
from multiperiod.horizon import Box
from multiperiod.query import Answer, Query

FORMAT = "heatnet-steps/1"
# Answers without a certified bound are older, and their ranges of heat were not rounded outward. Widened by
# this share, far less than a solver's tolerance, they cover today's ranges and keep their signs.
_OLD_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Entry:
    """An answer, and the effort that it was given."""

    query: Query
    answer: Answer
    absolute_gap: float = 0.0
    seconds: float = 0.0


@dataclass
class Saved:
    entries: list[Entry] = field(default_factory=list)
    prices: dict[str, Floats] = field(default_factory=dict)  # by the digest of the horizon


class Checkpoint:
    """Steps are known by a digest of their data, so one folder can serve any number of networks."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._journal = Journal(folder, "steps.jsonl", FORMAT)

    def load(self) -> Saved:
        saved = Saved()
        try:
            for line in self._journal.read():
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
        self._journal.append(asdict(entry))

    def add_prices(self, horizon: str, prices: Floats) -> None:
        self._journal.append({"horizon": horizon, "prices": prices.tolist()})


def _entry(line: dict) -> Entry:
    query, answer = line["query"], line["answer"]
    objective = Objective(tuple(query["objective"]["price"]), query["objective"]["weight"])
    low, high = (np.array(query["box"][end], dtype=float) for end in ("low", "high"))
    share = 0.0 if "certified_bound" in answer else _OLD_ROUNDING
    box = Box.between(low - share * abs(low), high + share * abs(high))
    certified_bound = float(answer.get("certified_bound", -math.inf))
    states = tuple(State(**{k: np.array(v, dtype=float) for k, v in s.items()}) for s in answer["states"])
    return Entry(
        Query(query["kind"], objective, box, query["depth"]),
        Answer(states, float(answer["bound"]), answer["timed_out"], certified_bound),
        float(line["absolute_gap"]),
        float(line["seconds"]),
    )
