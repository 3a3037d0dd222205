"""JSON in and out, with messages that point at the line."""

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

from heatnet_ca.errors import InputError, quoted
from heatnet_ca.files.atomic import write_atomically
from heatnet_ca.files.text import read_text
from heatnet_ca.network.limits import MAX_NESTING

_TOO_DEEP = f"is nested deeper than the limit of {MAX_NESTING} levels"
_CAUSES = (
    (r",\s*@[\]}]|@,\s*[\]}]", "remove the comma before the closing bracket"),
    (r"@(//|/\*|#)", "JSON has no comments: move the remark into meta"),
    (r"@['“”„]", 'use straight double quotes (")'),
    (r"\d,@\d", "use a decimal point, not a comma"),
    (r"@(None|True|False)", "write null, true and false"),
    (r"@\s*$", "the file ends too early: is it complete?"),
)


def read_json(path: Path) -> Any:
    text = read_text(path)
    if not text.strip():
        raise InputError("the file is empty", path)
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(_explain(error), path) from None
    except InputError as error:
        raise InputError(error.problems, path) from None
    except RecursionError:
        raise InputError(_TOO_DEEP, path) from None
    except ValueError:
        raise InputError("holds a number with thousands of digits: correct it", path) from None
    if _is_too_deep(document):
        raise InputError(_TOO_DEEP, path)
    return document


def write_json(document: dict[str, Any], path: Path) -> None:
    with write_atomically(path) as temporary:
        temporary.write_text(_laid_out(document) + "\n", encoding="utf-8", errors="backslashreplace")


def _laid_out(value: Any, indent: str = "") -> str:
    """One line for each record, which reads and diffs well."""
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    nested = any(isinstance(item, dict) and (isinstance(value, list) or len(indent) < 2) for item in items)
    if indent and not nested:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    inner = indent + " "
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in value) + f"\n{indent}]"
    lines = (f"{inner}{_laid_out(key, inner)}: {_laid_out(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        ((name, _),) = Counter(name for name, _ in pairs).most_common(1)
        where = f" in {quoted(fields['id'])}" if "id" in fields else ""
        raise InputError(f"the field {quoted(name)} is given twice{where}: keep one")
    return fields


def _is_too_deep(document: Any) -> bool:
    level = [document]
    for _ in range(MAX_NESTING + 1):
        members = (v.values() if isinstance(v, dict) else v for v in level if isinstance(v, (dict, list)))
        level = [item for items in members for item in items if isinstance(item, (dict, list))]
    return bool(level)


def _explain(error: json.JSONDecodeError) -> str:
    before, after = error.doc[max(0, error.pos - 200) : error.pos], error.doc[error.pos : error.pos + 200]
    marked = before.replace("@", "") + "@" + after.replace("@", "")
    cause = next((cause for pattern, cause in _CAUSES if re.search(pattern, marked)), error.msg.lower())
    near = (before.rpartition("\n")[2][-25:] + after.partition("\n")[0][:25]).strip()
    return f"line {error.lineno}, column {error.colno} is not valid JSON, near {quoted(near)}: {cause}"
