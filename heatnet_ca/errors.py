"""The one exception that bad input raises."""

import difflib
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

SHOWN_PROBLEMS = 50


class InputError(ValueError):
    """Bad input. `problems` lists all that is wrong, and `source` names the file where there is one."""

    def __init__(self, problems: str | Sequence[str], source: str | os.PathLike[str] | None = None) -> None:
        self.problems = (problems,) if isinstance(problems, str) else tuple(problems)
        self.source = None if source is None else os.fspath(source)
        super().__init__(self.problems, self.source)

    def __str__(self) -> str:
        prefix, count = f"{self.source}: " if self.source else "", len(self.problems)
        if count == 1:
            return prefix + self.problems[0]
        lines = [f"{prefix}{count} problems", *(f"  - {text}" for text in self.problems[:SHOWN_PROBLEMS])]
        if count > SHOWN_PROBLEMS:
            lines.append(f"  ... and {count - SHOWN_PROBLEMS} more")
        return "\n".join(lines)


@contextmanager
def blamed_on(source: str | os.PathLike[str]) -> Iterator[None]:
    """Name `source` in any InputError that does not name a file yet."""
    try:
        yield
    except InputError as error:
        raise InputError(error.problems, error.source or source) from None


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` is most likely a slip for."""
    folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold()[:100], folded, n=1)
    return folded[close[0]] if close else None


def suggest(word: str, known: Iterable[str], otherwise: str) -> str:
    """The remedy for an unknown word: the nearest known one, or else `otherwise`."""
    close = nearest(word, known)
    return otherwise if close is None else f"did you mean {close!r}?"


def quoted(value: object) -> str:
    """A value as a message shows it: short, and with control characters escaped."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
