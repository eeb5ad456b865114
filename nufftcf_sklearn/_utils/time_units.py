"""The units of time, and their names."""

DAY = 86400.0
YEAR = 365.25 * DAY  # The Julian year. Both are in seconds.
SECONDS_IN = {
    "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "ks": 1e3, "h": 3600.0, "D": DAY, "W": 7 * DAY,
    "Ms": 1e6, "yr": YEAR, "kyr": 1e3 * YEAR, "Myr": 1e6 * YEAR, "Gyr": 1e9 * YEAR,
}  # fmt: skip
_SPELLINGS = {
    "ns": "ns nanosecond", "us": "us µs microsecond", "ms": "ms msec millisecond", "s": "s sec second",
    "min": "min minute", "h": "h hr hour", "D": "d day", "W": "w wk week", "yr": "yr y a year yrbp",
    "kyr": "kyr ka ky kyrbp kabp", "Myr": "myr ma", "Gyr": "gyr",
}  # fmt: skip
_BY_SPELLING = {
    word: unit
    for unit, words in _SPELLINGS.items()
    for singular in words.split()
    for word in (singular, singular + "s" * (len(singular) > 1))
}
# Letter case tells these from milliseconds, the Ks band, pandas' start of a month, and the United States.
_BY_EXACT_SPELLING = {"Ms": "Ms", "Msec": "Ms", "ks": "ks", "ksec": "ks", "Ga": "Gyr", "MS": None, "US": None}


def unit_named(word: str) -> str | None:
    """Return the key of SECONDS_IN that a word such as "days" or "ka" stands for."""
    return _BY_EXACT_SPELLING.get(word, _BY_SPELLING.get(word.lower()))
