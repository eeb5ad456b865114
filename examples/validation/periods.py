"""Catalogue periods: how often we and the Lomb-Scargle periodogram of nifty-ls find them."""

from functools import partial

import nifty_ls
import numpy as np
import observations
import pandas as pd
from manual import write_table
from report import each

from nufftcf_sklearn import CorrelationEstimator, estimate_period


def samples():
    """Yield a name, (period, table) for each star, the range that the periodogram is given, and the tolerance."""
    rr_lyrae = [
        (truth.period, table.rename(columns={"mjd": "time"})) for truth, table in observations.catalogue("stripe82")
    ]
    yield (
        "Stripe 82 RR Lyrae, g",
        [(period, table[table["band"] == "g"]) for period, table in rr_lyrae],
        (0.2, 1.2),
        0.01,
    )
    thinned = [(period, table.sample(frac=1, random_state=0).groupby("band").head(15)) for period, table in rr_lyrae]
    yield "The same, 15 points in each of five bands", thinned, (0.2, 1.2), 0.01
    curves, stars = observations.eros()
    chosen = stars.groupby("type").head(100)["period"].items()
    eros = [(period, pd.DataFrame(np.transpose(curves[k]), columns=["time", "mag", "err"])) for k, period in chosen]
    yield "EROS, four classes", eros, (0.2, 500), 0.01
    hyades = [
        (truth.period, table.rename(columns={"flux": "mag"})) for truth, table in observations.catalogue("hyades")
    ]
    yield "K2 rotators in the Hyades", hyades, (0.1, 40), 0.1


def lomb_scargle(table, periods, n_terms):
    """For several bands, each first loses its mean."""
    table = table.sort_values("time")
    x = table["mag"] - (table.groupby("band")["mag"].transform("mean") if "band" in table else 0)
    t, lowest, highest = table["time"].to_numpy() - table["time"].min(), 1 / periods[1], 1 / periods[0]
    grid = {"fmin": lowest, "fmax": highest, "Nf": int(10 * (highest - lowest) * t[-1])}
    result = nifty_ls.lombscargle(t, x.to_numpy(), table["err"].to_numpy(), nterms=n_terms, nthreads=1, **grid)
    return 1 / result.freq()[np.nanargmax(result.power)]


def measure(periods, table):
    ours = estimate_period(CorrelationEstimator(columns={"group": "band"} if "band" in table else None).fit(table))
    peers = lomb_scargle(table, periods, 1), lomb_scargle(table, periods, 3)
    return ours.period, *peers, ours.uncertainty, ours.reliable


def run():
    if not observations.FOLDER:
        return
    rates, honesty = [], []
    for name, stars, periods, tolerance in samples():
        true, tables = zip(*stars, strict=True)
        *found, uncertainty, reliable = np.transpose(each(partial(measure, periods), tables))
        right = np.abs(np.array(found) / true - 1) < tolerance
        rates.append(
            (name, len(true), *(f"{fraction:.0%}" for fraction in right.mean(axis=1)), "{} to {}".format(*periods))
        )
        covered = np.abs(found[0] - true) < 2 * uncertainty
        reliable = reliable > 0
        fractions = reliable, right[0][reliable], reliable[right[0]], covered[right[0] & reliable]
        honesty.append((name, *(f"{fraction.mean():.1%}" for fraction in fractions)))
    write_table(
        "validation.md",
        "periods",
        ["Stars", "Number", "Ours", "Lomb-Scargle, 1 term", "3 terms", "Its range [d]"],
        rates,
    )
    header = ["Stars", "Reliable", "Right, of the reliable", "Reliable, of the right", "2σ holds the catalogue's"]
    write_table("validation.md", "honesty", header, honesty)
