"""Self-contained HTML pages. `page` and `figures` serve every command that writes one."""

from vo2mask.report.files import progress_html, report_html, write_report

__all__ = ["progress_html", "report_html", "write_report"]
