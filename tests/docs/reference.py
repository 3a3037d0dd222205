"""The tables of docs/fields.md, from the schemas. `python -m tests.docs.reference` writes them into it."""

from pathlib import Path

from heatnet_ca import Network, Settings
from heatnet_ca.network.elements import TABLES
from heatnet_ca.results.quantities import COLUMNS, STEP_COLUMNS

PAGE = Path(__file__).parents[2] / "docs/fields.md"
MARK = "<!-- From here on, written by `python -m tests.docs.reference`. -->\n"


def reference():
    lines = ["", "## Network"]
    for title, record in ({"top level": Network, "settings": Settings} | TABLES).items():
        lines += [
            "",
            f"### {title}",
            "",
            record.__doc__,
            "",
            "| field | unit | default | meaning |",
            "|---" * 4 + "|",
        ]
        for name, kind in record.kinds().items():
            field, options = record.model_fields[name], getattr(kind, "options", ())
            default = "required" if field.is_required() else _shown(field.default)
            meaning = kind.meaning + (": " + ", ".join(map(_shown, options)) if len(options) > 1 else "")
            label = f"`{record.name_in_files(name)}`" + " †" * getattr(kind, "per_step", False)
            lines.append(f"| {label} | {getattr(kind, 'unit', '')} | {default} | {meaning} |")
    lines += ["", "## Result", "", "| table | field | unit | meaning |", "|---" * 4 + "|"]
    for table, columns in (COLUMNS | {"steps": STEP_COLUMNS}).items():
        lines += [
            f"| {table} | `{field}` | {unit} | {meaning} |" for field, (unit, meaning) in columns.items()
        ]
    return "\n".join(lines) + "\n"


def _shown(value):
    if isinstance(value, bool):
        return str(value).lower()
    return "unset" if value is None else f'`"{value}"`' if isinstance(value, str) else f"{value:g}"


if __name__ == "__main__":
    PAGE.write_text(
        PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + reference(), encoding="utf-8"
    )
