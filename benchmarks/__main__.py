import argparse
import os
import platform
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import exposure, smoothing, studies, thin_data, trends, valuation
from benchmarks.measuring import BUILD

BENCHMARKS = {
    "run": studies.whole_run,
    "pool": studies.pool_run,
    "preview": studies.preview,
    "actxps": exposure.against_actxps,
    "scan": exposure.against_scan,
    "billion": exposure.billion_life_years,
    "year_ends": exposure.year_ends,
    "refresh": studies.refresh,
    "smoothing": smoothing.against_insurance_whittaker,
    "value": valuation.against_reading_and_writing,
    "trends": trends.against_pystmomo,
    "positioning": thin_data.positioning,
    "estimation": thin_data.estimation,
    "seeds": thin_data.seeds,
    "recovery": studies.recovery,
}


def main() -> int:
    parser = argparse.ArgumentParser(
        "benchmarks",
        description="Exit status 1 if a speed is past its floor, or a goal of accuracy or memory is missed.",
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)}; by default all")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"unknown: {', '.join(sorted(unknown))}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}; all data simulated")
    BUILD.mkdir(parents=True, exist_ok=True)
    missed = 0
    for name in names:
        print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
        with TemporaryDirectory(dir=BUILD) as scratch:
            for line in BENCHMARKS[name](Path(scratch)):
                missed += "MISSED" in line
                print(f"  {line}", flush=True)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
