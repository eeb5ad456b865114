"""Measure anew, and write into docs/, the tables and the figure of performance.md, and the tables on surveys.

Usage: run.py [PART ...], with parts among peers, scaling, growth, batches, many, methods, first_use, auto and survey.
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
for part in sys.argv[1:] or ("peers", "scaling", "growth", "batches", "many", "methods", "first_use", "auto", "survey"):
    print(f"\n## {part}")
    importlib.import_module(part).run()
