"""Print the tables of docs/performance.md, and save its figure.

Usage: run.py [PART ...], with parts among peers, scaling, batches, first_use and auto. It needs the "benchmarks" extra.
"""

import importlib
import sys

for part in sys.argv[1:] or ("peers", "scaling", "batches", "first_use", "auto"):
    print(f"\n## {part}")
    importlib.import_module(part).run()
