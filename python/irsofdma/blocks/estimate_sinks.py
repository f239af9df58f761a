"""Blocks that keep every estimate."""

from ..files.atomic import AnyPath
from ..files.estimate_file import EstimateFile
from ..frame.reports import Report, concatenate
from .runtime.block import ReportSink


class estimate_sink(ReportSink):
    """Keeps every report in memory, as a vector sink does with samples."""

    def __init__(self) -> None:
        super().__init__("estimate_sink")
        self._reports: list[Report] = []

    def take(self, port: str, report: Report) -> None:
        self._reports.append(report)

    def data(self) -> Report:
        return concatenate(list(self._reports))


class estimate_writer(ReportSink):
    """Writes every report to an `.npz` or `.mat` file, which appears when the stream ends."""

    def __init__(self, path: AnyPath) -> None:
        self._file = EstimateFile(path)
        super().__init__("estimate_writer")

    def take(self, port: str, report: Report) -> None:
        self._file.append(report)

    def finish(self) -> None:
        self._file.close()
