"""Self-contained HTML pages. `page` and `figures` serve every command that writes one."""

from vo2mask.report.files import write_report

__all__ = ["write_report"]
