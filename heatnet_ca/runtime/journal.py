"""A file of JSON lines that grows as work is finished, and survives a kill at any moment."""

import json
import os
from collections.abc import Iterator
from typing import Any

from heatnet_ca.errors import InputError
from heatnet_ca.files.atomic import make_folder, require_writable


class Journal:
    """An append-only file of JSON lines.

    The first line names the format. A line that a kill has cut short is passed over.
    """

    def __init__(self, folder: str | os.PathLike[str], name: str, format: str) -> None:
        self.path, self._header = make_folder(folder) / name, {"format": format}
        require_writable(self.path)
        if not self.path.exists() or not self.path.stat().st_size:
            self._write(json.dumps(self._header))

    def read(self) -> Iterator[dict[str, Any]]:
        with self.path.open("rb") as file:
            if _parsed(file.readline()) != self._header:
                format = self._header["format"]
                raise InputError(f"is not in the format {format}: choose another folder", self.path)
            yield from (line for line in map(_parsed, file) if isinstance(line, dict))

    def append(self, line: dict[str, Any]) -> None:
        """Arrays are written as lists."""
        # The line break comes first, to part this line from one that was cut short.
        self._write("\n" + json.dumps(line, default=lambda array: array.tolist()))

    def _write(self, text: str) -> None:
        try:
            with self.path.open("a", encoding="ascii") as file:
                file.write(text)
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", self.path) from error


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None
