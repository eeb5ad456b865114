"""Measure anew, and write into docs/, every table and figure of the manual but those of performance.md.

Usage: run.py [PART ...], with parts among those below. It needs the "benchmarks" extra.
Tables of real observations are left as they are unless NUFFTCF_DATA names their folder.
"""

import importlib
import sys
from pathlib import Path

PARTS = ("guides", "paper", "compare", "estimators", "calibration", "noise", "advice", "delays", "periods", "surveys")

sys.path += [str(Path(__file__).resolve().parents[1] / folder) for folder in ("benchmarks", "common")]
for part in sys.argv[1:] or PARTS:
    importlib.import_module(part).run()
