"""A result as one self-contained, interactive page. Python says what is shown; `web` draws it."""

from heatnet_ca.output.report.page import write_report

__all__ = ["write_report"]
