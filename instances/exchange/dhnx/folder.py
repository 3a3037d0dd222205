"""The files of a DHNx folder: a table for each kind of component, and `sequences/` by snapshot."""

from pathlib import Path

from heatnet_ca.errors import InputError
from heatnet_ca.files.sheets import Line, Sheet, read_sheet
from instances.exchange.draft import Draft, listed

SITE_TABLES = ("producers", "consumers", "forks")
_SITE_COLUMNS = ("id", "component_type", "active", "lat", "lon", "m_over_NHN")
_PIPE_COLUMNS = (
    "id",
    "component_type",
    "active",
    "existing",
    "from_node",
    "to_node",
    "length",
    "diameter",
    "roughness",
)
# Each may be a column of its table or a sequence. DHNx's manual and its examples use different names.
QUANTITIES = {
    "producers": ("temp_inlet",),
    "consumers": ("mass_flow", "delta_temp_drop", "temperature_drop", "heat_flow", "P_heat_max"),
    "forks": (),
    "pipes": ("heat_transfer_coefficient", "heat_transfer_coeff"),
}
_AMBIENT = "environment-temp_env"


class Folder:
    def __init__(self, root: Path, draft: Draft) -> None:
        self.root, self.draft = root, draft
        for path in sorted(root.glob("*.csv")):
            if path.stem not in (*QUANTITIES, "environment"):
                known = ", ".join((*QUANTITIES, "environment"))
                draft.problems.append(f"{path.name} cannot be modelled: we read {known}; move it away")
        self.sheets = {table: self._table(table) for table in QUANTITIES}
        self.sequences = self._sequences()
        draft.set_steps(list(self.sequences.values()))
        self.columns = {name: self._columns(name) for name in self.sequences if name != _AMBIENT}

    def active(self, table: str) -> list[Line]:
        return [line for line in self._lines(table) if line.flag("active", True)]

    def inactive(self, table: str) -> list[Line]:
        return [line for line in self._lines(table) if not line.flag("active", True)]

    def values(self, table: str, line: Line, *names: str) -> list[float] | None:
        """One value for each snapshot, under the first of these names that the folder has."""
        for name in names:
            if column := self.columns.get(f"{table}-{name}", {}).get(line.text("id")):
                return self.sequences[f"{table}-{name}"].numbers(column)
            if (value := line.number(name)) is not None:
                return [value] * self.draft.step_count
        return None

    def temp_env(self) -> list[float] | None:
        """From the sequence, of which DHNx takes the first column whatever its name, or else the table."""
        if sheet := self.sequences.get(_AMBIENT):
            return sheet.numbers("temp_env" if sheet.has("temp_env") else sheet.columns[1])
        path = self.root / "environment.csv"
        if not path.exists() or b"temp_env" not in path.read_bytes():
            return None
        sheet = read_sheet(path, "temp_env")
        given = {value for line in sheet.lines if (value := line.number("temp_env")) is not None}
        if len(given) > 1:
            raise sheet.error(f"has several values of temp_env: keep one, or give sequences/{_AMBIENT}.csv")
        return list(given) or None

    def _lines(self, table: str) -> list[Line]:
        sheet = self.sheets[table]
        return sheet.lines if sheet else []

    def _table(self, table: str) -> Sheet | None:
        path = self.root / f"{table}.csv"
        if not path.exists() and table == "forks":
            return None
        if not path.exists():
            raise InputError(f"{path.name} is missing: name a folder that DHNx wrote", self.root)
        sheet = read_sheet(path, "id", *(("from_node", "to_node") if table == "pipes" else ()))
        known = (*(_PIPE_COLUMNS if table == "pipes" else _SITE_COLUMNS), *QUANTITIES[table])
        if unused := sheet.columns_but(known):
            self.draft.notes.append(f"{path.name}: columns {listed(unused, 20)} are not used")
        return sheet

    def _sequences(self) -> dict[str, Sheet]:
        known = {f"{table}-{name}" for table in SITE_TABLES for name in QUANTITIES[table]} | {_AMBIENT}
        paths = sorted(self.root.glob("sequences/*.csv"))
        if unused := [path.name for path in paths if path.stem not in known]:
            self.draft.notes.append(f"sequences {listed(unused, 20)} are not used")
        return {path.stem: read_sheet(path) for path in paths if path.stem in known}

    def _columns(self, name: str) -> dict[str, str]:
        """The column of a sequence that belongs to each id."""
        table, headers = name.partition("-")[0], self.sequences[name].columns[1:]
        ids = [line.text("id") for line in self._lines(table)]
        strangers = [header for header in headers if header not in ids]
        if strangers == headers and len(headers) == len(ids):
            self.draft.notes.append(
                f"sequences/{name}.csv: columns {listed(headers)} are no ids of {table}, "
                f"so they are taken in order as {listed(ids)}"
            )
            return dict(zip(ids, headers, strict=True))
        if strangers:
            self.draft.problems.append(
                f"sequences/{name}.csv: columns {listed(strangers)} are no ids of {table}: rename them"
            )
        return {header: header for header in headers}
