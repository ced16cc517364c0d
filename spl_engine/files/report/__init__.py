"""The plan as a PDF report that a manager can read."""

from spl_engine.files.report.pages import write_report

__all__ = ["write_report"]
