# SPDX-License-Identifier: GPL-2.0-only
"""For selftests/bench/report.sh."""
import statistics

from .browser import Browser, large_report

CASES = {"dense": "64 GiB in 4K pages", "scattered": "64 GiB, a random half resident",
         "many": "60,000 named mappings, 1 GiB apart"}

reports = {what: large_report(kind) for kind, what in CASES.items()}
page = Browser()
try:
    for what, report in reports.items():
        mib = report.stat().st_size / 2**20
        seconds = statistics.median(page.open(report) for _ in range(5))
        print(f"{what}: {mib:.2f} MiB ({mib / 5:.2f} of 5), "
              f"opens in {seconds:.2f} s ({seconds / 2:.2f} of 2)")
finally:
    page.quit()
