"""One offline page that shows how a predictor did on held-out runs, and why."""

from tincl_ros.report.page import write_report

__all__ = ["write_report"]
