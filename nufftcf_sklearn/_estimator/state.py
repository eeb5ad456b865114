"""The pickled form of an estimator: built-in types and arrays only, so that classes are free to change."""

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


def dump_attributes(estimator: Any, rebuilt: tuple[str, ...]) -> dict[str, Any]:
    return {"format": FORMAT, "attributes": {k: value for k, value in vars(estimator).items() if k not in rebuilt}}


def load_attributes(estimator: Any, base: type, stored: dict[str, Any]) -> None:
    if stored["format"] > FORMAT:
        raise ValueError(
            f"This estimator was pickled in format {stored['format']}, and this release reads up to {FORMAT}: "
            "upgrade nufftcf_sklearn."
        )
    # A parameter that is newer than the pickle gets its default.
    vars(estimator).update(vars(base()) | stored["attributes"])


def dump_settings(settings: Settings) -> dict[str, Any]:
    return settings._asdict() | {"kernel": list(KERNELS)[settings.kernel]}


def load_settings(stored: dict[str, Any]) -> Settings:
    return Settings(**stored)._replace(kernel=KERNELS[stored["kernel"]])


def dump(correlator: Correlator) -> dict[str, Any]:
    problem, spectral = correlator.problem, correlator.spectral
    return {
        "settings": dump_settings(problem.settings),
        "series": [series._asdict() for series in problem.series],
        "method": correlator.method,
        "spectra": None if spectral is None else spectral.spectra._asdict(),
    }


def load(stored: dict[str, Any], stored_format: int) -> Correlator:
    series = [Series(**_writable(fields)) for fields in stored["series"]]
    problem = Problem(series[0], series[-1], load_settings(stored["settings"]))
    if stored_format < FORMAT:
        return Correlator.fit(problem.replace(method=stored["method"]))
    return Correlator.restore(problem, stored["method"], stored["spectra"] and Spectra(**stored["spectra"]))


def _writable(fields: dict[str, Any]) -> dict[str, Any]:
    """joblib hands workers read-only maps of large arrays, for which numba would compile every loop again."""
    return {name: as_vector(np.asarray(value), name) if np.ndim(value) else value for name, value in fields.items()}
