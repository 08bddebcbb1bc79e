"""Speed and memory, each as a ratio within one run. `python -m benchmarks [NAME...]`; needs Linux or macOS."""

import sys
from pathlib import Path

# Some trials are shared with the tests.
sys.path.append(str(Path(__file__).parents[1] / "tests"))
