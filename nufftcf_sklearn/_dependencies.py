"""Imports numba and scikit-learn, which takes about a sixth less time while the garbage collector waits.

The two make hundreds of thousands of objects that last, and the collector would go through them again and again.
"""

import gc
from importlib import import_module

# A program that has switched the collector off, or has frozen objects, manages it by itself.
if gc.isenabled() and not gc.get_freeze_count():
    gc.disable()
    try:
        import_module("numba")
        import_module("sklearn.base")
    finally:
        gc.freeze()  # With the next line, this marks the new objects as old without a look at each.
        gc.unfreeze()
        gc.enable()
