"""Limits on input, well above real use. Beyond them a file is refused before it can exhaust the machine."""

MAX_FILE_BYTES = 500_000_000  # also of a workbook once unpacked
MAX_LINES = 2_000_000  # of a CSV file
MAX_NESTING = 32
MAX_ELEMENTS = 200_000  # in each table
MAX_STEPS = 200_000
MAX_ROWS = max(MAX_ELEMENTS, MAX_STEPS)  # of a table in a file
MAX_ID_LENGTH = 250
MAX_MAGNITUDE = 1e15
