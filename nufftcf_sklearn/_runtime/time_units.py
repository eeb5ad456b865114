"""The units of time."""

DAY = 86400.0
YEAR = 365.25 * DAY
SECONDS_IN = {
    "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "D": DAY, "W": 7 * DAY,
    "yr": YEAR, "kyr": 1e3 * YEAR, "Myr": 1e6 * YEAR,
}  # fmt: skip
