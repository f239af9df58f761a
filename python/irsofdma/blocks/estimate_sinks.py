"""Blocks that keep every estimate."""

from ..files.atomic import AnyPath
from ..files.estimate_file import EstimateFile
from ..frame.reports import Arrays, Channels, Report, join_arrays
from .runtime.report_sink import ReportSink


class estimate_sink(ReportSink):
    """Keeps every report in memory, as a vector sink does with samples."""

    def __init__(self) -> None:
        super().__init__("estimate_sink", {"estimates": Report})
        self._reports: list[Arrays] = []

    def take(self, port: str, report: Report) -> None:
        self._reports.append(report.arrays())

    def data(self) -> Arrays:
        return join_arrays(list(self._reports))


class estimate_writer(ReportSink):
    """Writes every report to an `.npz` or `.mat` file, which is whole whenever the flowgraph rests.

    Args:
        path: the file's name, whose ending chooses the format.
    """

    def __init__(self, path: AnyPath) -> None:
        self._file = EstimateFile(path)
        super().__init__("estimate_writer", {"estimates": Channels})

    def take(self, port: str, report: Channels) -> None:
        self._file.append(report.arrays())

    def finish(self) -> None:
        self._file.save()
