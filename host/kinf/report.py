"""`kinf.report.write(log, page)`, a public path. The report is made in `kinf.runs.report`."""

from kinf.runs.report import write

__all__ = ["write"]
