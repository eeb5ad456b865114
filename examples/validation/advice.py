"""How often each warning about the data is given: on simulations, and on real observations."""

import re
import warnings
from functools import partial

import numpy as np
import observations
from calibration import ADDED, red_noise, unrelated_pair
from manual import write_table
from report import each

from nufftcf_sklearn import CorrelationEstimator, significance

KINDS = {
    "Wild points": "owes .* of its variance|holds the value",
    "Inflated": "multiplies all lags",
    "Same-time pairs": "equal time stamps",
    "Drift": "[xy] has ",
    "Shared cycle": "share a cycle",
}
SIMULATED = {
    "Red noise, 120 correlation times": lambda t, rng: 0,
    "With a slower part, 30 correlation times": lambda t, rng: 2 * red_noise(t, 60, rng),
    **{name: added for name, (added, _) in ADDED.items()},
    "A random walk": lambda t, rng: np.cumsum(rng.normal(size=len(t))),
    "Eight zero points, scattered by 3": lambda t, rng: rng.normal(0, 3, 8)[(t // 230).astype(int)],
    "2% of the values are 99.99": lambda t, rng: np.zeros(len(t)),
}


def said(curves):
    """Fit with the defaults, ask for the first lags and test them; return which kinds of warning that gave."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        fitted = CorrelationEstimator().fit(*curves)
        lags = 2 * fitted.bin_width_ * np.arange(-20 * (len(curves) - 1), 21)
        fitted.transform(lags)
        significance(fitted, lags, null="white", n_resamples=2)
    return [any(re.search(pattern, str(warning.message)) for warning in caught) for pattern in KINDS.values()]


def simulated(name, seed):
    curves = unrelated_pair(SIMULATED[name], seed)
    if "99.99" in name:
        curves[0][1][::50] = 99.99
    return said(curves)


def real_sets():
    yield "ASAS stars", [[curve] for curve in observations.asas()[0]]
    yield "EROS stars, every fifth", [[curve] for curve in observations.eros()[0][::5]]
    yield "Stripe 82 stars, g", [[table[table["band"] == "g"]] for _, table in observations.catalogue("stripe82")]
    yield "K2 stars", [[table] for _, table in observations.catalogue("hyades")]
    yield "Lens pairs", [observations.images(table) for _, table in observations.catalogue("lenses")]
    yield "AGN pairs", [observations.agn(name) for name in ("NGC5548", "Mrk335", "3C120")]


def row(name, outcomes):
    return name, len(outcomes), *(f"{share:.0%}" for share in np.mean(outcomes, axis=0))


def run():
    rows = (row(name, each(partial(simulated, name), range(300))) for name in SIMULATED)
    write_table("warnings.md", "simulated", ["Two unrelated series", "Pairs", *KINDS], rows)
    if observations.FOLDER:
        rows = (row(name, each(said, items)) for name, items in real_sets())
        write_table("warnings.md", "real", ["Observations", "Number", *KINDS], rows)
