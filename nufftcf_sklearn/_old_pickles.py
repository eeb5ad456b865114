"""The module paths by which pickles of releases 0.1.0 and 0.2.0 name their classes. They stay for good."""

import sys
from types import ModuleType

from ._delays import centroid_result
from ._periods import result, rotation
from ._uncertainty import bootstrap, significance

_OLD_PACKAGE = ModuleType("nufftcf_sklearn._inference")
_MODULES = {
    "bootstrap": bootstrap,
    "delay": centroid_result,
    "period": result,
    "period_result": result,
    "rotation": rotation,
    "significance": significance,
}
sys.modules[_OLD_PACKAGE.__name__] = _OLD_PACKAGE
sys.modules.update({f"{_OLD_PACKAGE.__name__}.{name}": module for name, module in _MODULES.items()})
