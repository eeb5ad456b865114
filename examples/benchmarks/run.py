"""Measure anew, and write into docs/, the tables and the figure of performance.md.

Usage: run.py [PART ...], with parts among peers, scaling, batches, many, methods, first_use and auto.
It needs the "benchmarks" extra.
"""

import importlib
import os
import sys
import warnings
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "common"))
# The test series are noisy on purpose, and get warnings; so would the processes that measure memory.
warnings.simplefilter("ignore", UserWarning)
os.environ["PYTHONWARNINGS"] = "ignore::UserWarning"
for part in sys.argv[1:] or ("peers", "scaling", "batches", "many", "methods", "first_use", "auto"):
    print(f"\n## {part}")
    importlib.import_module(part).run()
