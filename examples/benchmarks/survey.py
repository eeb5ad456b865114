"""Reading as collections grow, and the features of a million objects in two bands from Parquet files.

The environment variable SURVEY_OBJECTS sets another size. A million take about 1.5 GB in the temporary folder.
"""

import os
import re
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from manual import write_table
from measure import duration, in_new_process, seconds

from nufftcf_sklearn import CorrelationFeatures, PooledCorrelationEstimator, group_curves

BANDS, POINTS_PER_BAND, OBJECTS_PER_FILE, N_WORKERS = ["g", "r"], 30, 10_000, 2
OURS = {
    "Our statistics and one lag": CorrelationFeatures(lags=[30], summaries=False, statistics=True, bands=BANDS),
    "`recommended()`": CorrelationFeatures.recommended(bands=BANDS),
}
PEER = "light-curve, 23 features that fit no model"


def long_table(n_objects, first_id=0):
    """Return random walks with one row for each observation, in the order of the ids and then of the times."""
    rng, shape = np.random.default_rng(first_id), (n_objects, len(BANDS) * POINTS_PER_BAND)
    steps = rng.exponential(20, shape)
    magnitudes = 19 + np.cumsum(rng.normal(0, 0.01 * np.sqrt(steps)), axis=1) + rng.normal(0, 0.03, shape)
    return pd.DataFrame(
        {
            "id": np.arange(first_id, first_id + n_objects).repeat(shape[1]),
            "band": pd.Series(BANDS).take(np.arange(steps.size) % len(BANDS)).array,
            "mjd": 59000 + steps.cumsum(axis=1).ravel(),
            "mag": magnitudes.ravel(),
            "mag_err": rng.uniform(0.02, 0.04, steps.size),
        }
    )


def growth_rows():
    rng, dates = np.random.default_rng(0), pd.date_range("2020", periods=365)
    pool = PooledCorrelationEstimator(standardize="together")
    jobs = {
        "A pool of dated curves, of 30 points each": (
            2000,
            lambda n: partial(pool.fit, [(dates[:30].to_numpy(), x) for x in rng.normal(size=(n, 30))]),
        ),
        "A pool from a wide table of 365 rows": (
            200,
            lambda n: partial(pool.fit, pd.DataFrame(rng.normal(size=(365, n)), dates).add_prefix("well_")),
        ),
        "`group_curves`, with 60 rows for each object": (
            10_000,
            lambda n: partial(group_curves, long_table(n), group="band"),
        ),
        "The same, with the rows shuffled": (
            10_000,
            lambda n: partial(group_curves, long_table(n).sample(frac=1, random_state=0), group="band"),
        ),
    }
    for name, (size, make) in jobs.items():
        small, large = (seconds(make(n)) for n in (size, 10 * size))
        yield name, f"{size:,}", duration(small), duration(large)


def by_us(features, table):
    return features.transform(group_curves(table, group="band", as_frame=True)[0])


def by_light_curve(table):
    """light-curve takes sorted arrays for each curve, which numpy makes. It is far quicker on copies than on views."""
    import light_curve
    from observations import LIGHT_CURVE_FEATURES

    extractor = light_curve.Extractor(*(getattr(light_curve, kind)() for kind in LIGHT_CURVE_FEATURES))
    curve = table["id"].to_numpy() * 2 + (table["band"] == "r").to_numpy()
    order = np.lexsort([table["mjd"], curve])
    edges = np.flatnonzero(np.diff(curve[order])) + 1
    columns = (np.split(table[name].to_numpy()[order], edges) for name in ("mjd", "mag", "mag_err"))
    curves = [(t.copy(), x.copy(), err.copy()) for t, x, err in zip(*columns, strict=True)]
    rows = extractor.many(curves, sorted=True, check=False, fill_value=np.nan, n_jobs=1)
    return pd.DataFrame(rows.reshape(len(rows) // 2, -1), table["id"].unique()).rename(columns=str)


def peak_megabytes():
    """Return the most memory that this process has held, which Linux alone reports."""
    status = Path("/proc/self/status")
    return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) / 1024 if status.exists() else float("nan")


def measure(name, folder, n_files, on_dask):
    """Return the seconds from the files of observations to files of features, and the peak memory of one process."""
    files = sorted(Path(folder).glob("*.parquet"))[:n_files]
    sample = long_table(1000)
    describe = by_light_curve
    if name in OURS:
        describe = partial(by_us, OURS[name].set_output(transform="pandas").fit(sample.groupby("id")))
    columns = describe(sample)[:0]  # This also loads the compiled loops.
    with tempfile.TemporaryDirectory() as output:
        if not on_dask:
            start = time.perf_counter()
            for file in files:
                describe(pd.read_parquet(file)).to_parquet(Path(output, file.name))
            return time.perf_counter() - start, peak_megabytes()
        import dask.dataframe as dd
        from distributed import Client

        with Client(n_workers=N_WORKERS, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
            client.run(describe, sample)
            start = time.perf_counter()
            partitions = dd.from_map(pd.read_parquet, files, meta=sample[:0])
            partitions.map_partitions(describe, meta=columns).to_parquet(output)
            return time.perf_counter() - start, max(client.run(peak_megabytes).values())


def survey_rows(n_objects):
    n_files = max(1, n_objects // OBJECTS_PER_FILE)
    first, recommended = OURS
    with tempfile.TemporaryDirectory() as folder:
        for number in range(n_files):
            long_table(OBJECTS_PER_FILE, number * OBJECTS_PER_FILE).to_parquet(Path(folder, f"{number:04}.parquet"))
        for name, count in (first, max(1, n_files // 10)), (first, n_files), (PEER, n_files), (recommended, n_files):
            runs = (
                in_new_process("survey", f"measure({name!r}, {folder!r}, {count}, {on_dask})") for on_dask in (0, 1)
            )
            yield name, f"{count * OBJECTS_PER_FILE:,}", *(f"{duration(took)}, {peak:.0f} MB" for took, peak in runs)


def run():
    write_table("inputs.md", "growth", ["Reading", "Curves", "Time", "For ten times as many"], growth_rows())
    header = ["Features", "Objects", "One process", f"Dask, {N_WORKERS} workers"]
    write_table("scikit-learn.md", "survey", header, survey_rows(int(os.environ.get("SURVEY_OBJECTS", 1_000_000))))
