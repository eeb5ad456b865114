"""What the name of a column says about its role, whichever archive it is from."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from itertools import pairwise
from typing import Any

from ..._utils.time_units import unit_named
from .archives import ARCHIVES


def _listed(words: str) -> tuple[str, ...]:
    return tuple(words.split())


CACHED_NAMES = 4096  # The tables of a survey repeat their names, and the widest have some hundreds.
LATIN_WORD = r"[a-z0-9\u00df-\u024f]+"  # With accents too.
_ARCHIVE_CLOCKS = [time for archive in ARCHIVES for time in archive.times if not time.endswith("time")]
# Several of these in one table are the same instants on different clocks. The best corrected comes first.
CLOCKS = (*_listed("bjd btjd bkjd hjd mjd jd"), *_ARCHIVE_CLOCKS, *_listed("obsmjd obsjd juliandate"))
TIME_NAMES = (*CLOCKS, *_listed("time times date dates datetime timestamp"))
# The words that make two columns the start and the end of a bin.
BIN_EDGES = [pair.split("-") for pair in _listed("min-max start-stop start-end begin-end from-to lo-hi low-high")]
# The names of the year, month, day, hour, minute and second, in English, German and Dutch. The earliest is taken.
DATE_PARTS = (
    _listed("year yyyy yr yy jahr jaar"),
    _listed("month mon mo monat maand mm m"),
    _listed("day dd dy tag dag d"),
    _listed("hour hr hh stunde uur"),
    _listed("minute min minuut mm mn"),
    _listed("second sec ss sekunde seconde"),
)
HOUR_NAMES = _listed("hours hhmm time tod timeofday uhrzeit zeit tijd hora heure")  # Beside dates, they may be hours.
# Words for a stretch of time or a stage of the signal. A column named so may have few values, but labels no instrument.
STAGE_WORDS = frozenset(_listed("year month week weekday day night hour season phase cycle bin state class"))
# A temperature and a stellar age go by these names too.
DOUBTFUL_TIME_NAMES = ("t", "age")
ANY_TIME_NAMES = (*TIME_NAMES, *DOUBTFUL_TIME_NAMES)
BRIGHTNESS_NAMES = ("flux", "mag", "magnitude")
VALUE_NAMES = (*BRIGHTNESS_NAMES, "value", "values")
ERROR_WORDS = frozenset(_listed("err error errors e sigma unc uncertainty"))
ERROR_KINDS = frozenset(_listed("standard std stat statistical measurement formal"))  # As in "Standard error".

# Words that may follow a usual name and leave its meaning, as in flux_g, mag_auto and time_days...
PLAIN_QUALIFIERS = frozenset(_listed(
    "points psf auto aper ap raw cal calib calibrated corrected norm normed normalized normalised rel relative "
    "detrended obs observed mid mean avg utc tai tdb tt bp rp ks zg zr zi ab vega jy mjy ujy njy ppm ppt counts"
))  # fmt: skip
# ...and words that make a column something else than the time or the measurement, as in mag_zp and exposure_time.
OTHER_QUANTITIES = frozenset(_listed(
    "zp zpt zero zeropoint lim limit maglim limitmag diffmaglim magzp bkg bg background sky ref reference offset "
    "over snr exp exposure exptime airmass seeing fwhm ra dec chi timecorr cadenceno unnamed"
))  # fmt: skip

# Words that may stand beside a unit of time in brackets, as in "Age (cal yr BP)".
UNIT_COMPANIONS = frozenset(_listed("bp b2k ce ad ago cal in decimal elapsed julian local utc tai tdb tt"))
GROUP_COLUMN = "zero_point_group"  # What `group_curves(as_frame=True)` calls groups that are no bands.
BAND_NAMES = frozenset(_listed("band bands passband bandpass filter filters filt flt fid photband physicalfilter"))
INSTRUMENT_NAMES = frozenset(_listed(
    "tel telescope inst instrument observatory spectrograph camera cam detector logger device sector"
))  # fmt: skip
OBJECT_NAMES = frozenset(_listed(
    "id oid objid object obj diaobject source star target name tic kic epic snid asassn well station site location "
    "gauge series parameter variable subject patient participant animal individual borehole piezometer"
))  # fmt: skip
FLAG_WORDS = frozenset(_listed(
    "flag flags catflags quality qual qc qualifier rejected reject rejection upperlimit uplim ul islimit censored "
    "fainterthan nondetection"
))  # fmt: skip


@lru_cache(maxsize=CACHED_NAMES)
def all_words_of(name: object) -> tuple[str, ...]:
    """Split a name in any script, less its unit in brackets, into words: "psfFluxErr [nJy]" gives psf, flux, err."""
    bare = re.sub(r"^\w:|[\[(（【].*", "", str(name))
    bare = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", bare).lower()
    bare = re.sub(r"(?<=[a-z])(?=err(ors?)?(?![a-z]))", " ", bare)
    return tuple(re.findall(rf"{LATIN_WORD}|[^\0-\u024f\s]+", bare))


@lru_cache(maxsize=CACHED_NAMES)
def words_of(name: object) -> tuple[str, ...]:
    """Return the words in Latin letters, as all usual names are. So "Δmag" and "流量 flux" have one."""
    return tuple(word for word in all_words_of(name) if re.match(LATIN_WORD, word))


@lru_cache(maxsize=CACHED_NAMES)
def key_of(name: object) -> str:
    """Return the name without case, separators and unit."""
    return "".join(words_of(name))


def with_keys(keys: Iterable[str], names: Collection[Any]) -> list[Any]:
    """Return the names that have these keys, in the order of the keys."""
    return [name for key in keys for name in names if key_of(name) == key]


def qualifiers(name: object, usual: Collection[str]) -> tuple[str, ...] | None:
    """Return the other words of a name such as "flux_g" or "g_flux" that is built on a usual one, else None."""
    words = words_of(name)
    if len(words) == 2 and len(words[0]) == 1 and words[1] in usual:
        return words[:1]
    return words[1:] if words and words[0] in usual and not is_auxiliary(name) else None


def is_plain_qualifier(word: str) -> bool:
    """Tell a word that leaves the meaning of a name as it is: a band, a number, a unit or the like."""
    return len(word) == 1 or word.isdigit() or word in PLAIN_QUALIFIERS or word in CLOCKS or bool(unit_named(word))


def names_a_time(name: object) -> bool:
    """Tell a usual name for times, or one such as "t" that often is."""
    return key_of(name) in ANY_TIME_NAMES


def names_an_hour(name: object) -> bool:
    return key_of(name) in HOUR_NAMES or not set(DATE_PARTS[3]).isdisjoint(words_of(name))


def names_an_error(name: object, others: Collection[Any]) -> bool:
    """Tell a column of errors. "E" may be evaporation, so it counts only when joined to another column, as in e_mag."""
    words = all_words_of(name)
    if "e" in words and "".join(word for word in words if word != "e") in map("".join, map(all_words_of, others)):
        return True
    return not ERROR_WORDS.isdisjoint(set(words) - {"e"}) or key_of(name).startswith("sigma")


@lru_cache(maxsize=CACHED_NAMES)
def label_kind(name: object) -> str | None:
    """Return "bands", "instruments" or "objects" for a column that labels those, as phot_filter and object_id do."""
    key = key_of(name)
    stems = {key, re.sub(r"(identifier|id|name|code|number|no|nr)$", "", key)}
    last = words_of(name)[-1:]
    if stems & BAND_NAMES or last == ("filter",):
        return "bands"
    if stems & INSTRUMENT_NAMES or last in (("instrument",), ("telescope",)):
        return "instruments"
    return "objects" if stems & OBJECT_NAMES else None


def plain_names(columns: Mapping[str, Any], unit: str) -> list[Any]:
    """Return names for the time, value, error and group that will be recognised: these, where they are usual ones."""
    time, value, error, group = (columns.get(role) for role in ("time", "value", "error", "group"))
    if not isinstance(time, str) or key_of(time) not in TIME_NAMES or (unit_in_header(time) or "D") != unit:
        time = "time" if unit == "D" else f"time [{unit}]"
    value = value if key_of(value) in VALUE_NAMES else "value"
    usual_errors = [prefix + word for prefix in ("", "".join(all_words_of(value))) for word in ("err", "error")]
    error = error if "".join(all_words_of(error)) in usual_errors else "error"
    return [time, value, error, group if label_kind(group) == "bands" else GROUP_COLUMN]


def is_magnitude(name: object) -> bool:
    """Tell a name such as mag_auto, Vmag or psfMag."""
    return any(re.fullmatch(r"[a-z]{0,3}mag|magnitudes?", word) for word in words_of(name))


def bin_edges(names: Collection[Any]) -> list[tuple[Any, Any]]:
    """Return the pairs of names, such as tstart and tstop, that differ only in their word for an edge in time."""
    by_key = {key_of(name): name for name in names}
    stems = ("", *ANY_TIME_NAMES)
    keys = (
        (form.format(stem, start), form.format(stem, end))
        for stem in stems
        for start, end in BIN_EDGES
        for form in ("{}{}", "{1}{0}")
    )
    return list(dict.fromkeys((by_key[start], by_key[end]) for start, end in keys if start in by_key and end in by_key))


def header_of_bins(start: str) -> str:
    """Return a header that keeps the unit of a column such as time_min, but not the "min", which is none."""
    header = " ".join(["Middle of the bin", *re.findall(r"[\[(].*", start)])
    return f"{header} [d]" if any(clock in key_of(start) for clock in CLOCKS) else header


def date_part_names(names: Collection[Any]) -> tuple[Any, ...]:
    """Return the names of the year, month, day, hour, minute and second, as far as they follow without a gap."""
    parts: list[Any] = []
    for keys in DATE_PARTS:
        found = [name for name in with_keys(keys, names) if name not in parts]  # "MM" and then "mm" may both be there.
        if not found:
            break
        parts.append(found[0])
    return tuple(parts)


@lru_cache(maxsize=CACHED_NAMES)
def may_name_labels(name: object) -> bool:
    """Tell whether a column could label instruments: its name says no time, value, error or other known quantity."""
    known_words = (*OTHER_QUANTITIES, *STAGE_WORDS, *ERROR_WORDS - {"e"}, *TIME_NAMES, *VALUE_NAMES)
    return set(known_words).isdisjoint(words_of(name))


@lru_cache(maxsize=CACHED_NAMES)
def names_a_flag(name: object) -> bool:
    """Tell a name such as SAP_QUALITY or upper_limit."""
    words = words_of(name)
    return not FLAG_WORDS.isdisjoint([*words, *map("".join, pairwise(words))])


def is_auxiliary(name: object) -> bool:
    """Tell a column that describes the observation, and so is neither its time nor its value."""
    return not OTHER_QUANTITIES.isdisjoint(words_of(name)) or names_a_flag(name) or label_kind(name) is not None


@lru_cache(maxsize=CACHED_NAMES)
def unit_in_header(name: object) -> str | None:
    """Return the unit of time that a name such as "Age [kyr BP]", "time_s" or "MJD" states.

    A name with two, such as "year_day", states none.
    """
    if not set(CLOCKS).isdisjoint([key_of(name), *words_of(name)]):
        return "D"
    outside, *brackets = re.split(r"[\[(]", str(name), maxsplit=1)
    # Outside brackets, a single letter other than s may be a band. Letter case is kept, to tell Ms from ms.
    words = [word for word in re.findall(r"[A-Zµ]*[a-zµ]+|[A-Z]+", outside) if len(word) > 1 or word == "s"]
    units = set(filter(None, map(unit_named, words)))
    return _unit_in_brackets("".join(brackets)) or (units.pop() if len(units) == 1 else None)


def _unit_in_brackets(text: str) -> str | None:
    """Return the unit in text such as "s since trigger". A remark, such as "a.u." or "W Europe", states none."""
    before_origin = re.split(r"[\])]|\b(?:since|after|from|before|relative)\b", text, flags=re.IGNORECASE)[0]
    words = [word.removesuffix(".") for word in re.split(r"[\s,;_]+", before_origin) if word]
    words = [word for word in words if word.lower() not in UNIT_COMPANIONS and not word.isdigit()]
    return unit_named(words[0]) if len(words) == 1 else None
