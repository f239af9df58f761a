"""A sink that hands every estimate to a function."""

from collections.abc import Callable

from ...frame.reports import Arrays, Estimates
from .report_sink import ReportSink


class ReportTap(ReportSink):
    def __init__(self, function: Callable[[Arrays], None]) -> None:
        self._function = function
        super().__init__("report_tap", {"estimates": Estimates})

    def take(self, port: str, report: Estimates) -> None:
        self._function(report.arrays())
