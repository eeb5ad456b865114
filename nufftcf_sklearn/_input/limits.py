"""Limits on the size of a request, far above real use, so that a slip of the finger does not exhaust the memory."""

MAX_LAGS = 50_000_000
MAX_RESAMPLES = 10_000_000
MAX_RESAMPLED_LAGS = 2_000_000  # One batch of Pearson's sums for this many takes 3 GB.
MAX_VALUES = 500_000_000  # In any one table of results: 4 GB.


def check_limit(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ValueError(f"{what} is {size:,}, over the limit of {limit:,}. Ask for fewer.")
