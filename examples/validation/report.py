"""Writing tables into the manual."""

import re
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

DOCS = Path(__file__).resolve().parents[2] / "docs"


def _quietly(trial, seed):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return trial(seed)


def repeat(trial, count):
    """Return the results of trial(seed) for each seed, with the seeds along the last axis."""
    return np.array(Parallel(-1)(delayed(_quietly)(trial, seed) for seed in range(count)), dtype=float).T


def spread(values, digits=3):
    return f"{np.nanmean(values):.{digits}f} ± {np.nanstd(values, ddof=1):.{digits}f}"


def write_table(page, name, header, rows):
    """Replace what stands between the two comments that carry this name."""
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows)]
    text, path = "\n".join(lines), DOCS / page
    print(f"\n{name}\n{text}", flush=True)
    before, _, after = re.split(f"(<!-- {name} -->.*<!-- /{name} -->)", path.read_text("utf-8"), flags=re.DOTALL)
    path.write_text(f"{before}<!-- {name} -->\n\n{text}\n\n<!-- /{name} -->{after}", "utf-8")
