"""Measure anew, and write into docs/, every table of the manual but those of performance.md.

Usage: run.py [PART ...], with parts among paper, compare, calibration and surveys. It needs the "benchmarks" extra.
Tables of real observations are left as they are unless NUFFTCF_DATA names their folder.
"""

import importlib
import sys

for part in sys.argv[1:] or ("paper", "compare", "calibration", "surveys"):
    importlib.import_module(part).run()
