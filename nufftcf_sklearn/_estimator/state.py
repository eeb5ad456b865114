"""The pickled form of a fitted correlation: built-in types and arrays only, so that classes are free to change."""

from typing import Any

import numpy as np

from .._backends.problem import Problem, Settings
from .._backends.spectral.spectra import Spectra
from .._correlation.correlator import Correlator
from .._input.columns import as_vector
from .._input.series import Series
from .._kernels import KERNELS

# Raise this when a stored field changes its meaning. Older spectra are then refitted from the stored series.
FORMAT = 1


def check_format(state: dict[str, Any]) -> None:
    if state["format"] > FORMAT:
        raise ValueError(
            f"This estimator was pickled in format {state['format']}, and this release reads up to {FORMAT}: "
            "upgrade nufftcf_sklearn."
        )


def dump(correlator: Correlator) -> dict[str, Any]:
    problem, spectral = correlator.problem, correlator.spectral
    return {
        "settings": problem.settings._asdict() | {"kernel": list(KERNELS)[problem.settings.kernel]},
        "series": [series._asdict() for series in problem.series],
        "method": correlator.method,
        "spectra": None if spectral is None else spectral.spectra._asdict(),
    }


def load(stored: dict[str, Any], stored_format: int) -> Correlator:
    series = [Series(**_writable(fields)) for fields in stored["series"]]
    settings = Settings(**stored["settings"] | {"kernel": KERNELS[stored["settings"]["kernel"]]})
    problem = Problem(series[0], series[-1], settings)
    if stored_format < FORMAT:
        return Correlator.fit(problem.replace(method=stored["method"]))
    return Correlator.restore(problem, stored["method"], stored["spectra"] and Spectra(**stored["spectra"]))


def _writable(fields: dict[str, Any]) -> dict[str, Any]:
    """joblib hands workers read-only maps of large arrays, for which numba would compile every loop again."""
    return {name: as_vector(np.asarray(value), name) if np.ndim(value) else value for name, value in fields.items()}
