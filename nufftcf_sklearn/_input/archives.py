"""What we know of the tables of each archive. To add one, add a row; docs/inputs.md lists them.

Names are keys: in lower case, and without separators or a unit in brackets.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple


class Flag(NamedTuple):
    """Which values of a column of flags mean a bad row: those in `bad`, or if there are none, all but the `good`."""

    good: tuple[str, ...] = ("0", "false")
    bad: tuple[str, ...] = ()


class Archive(NamedTuple):
    """A table is from an archive if it has all of its `marks` and one of its `values`."""

    name: str
    values: Mapping[str, tuple[str, ...]]  # Each with the names that its error may have. The earliest is taken.
    marks: tuple[str, ...] = ()
    times: tuple[str, ...] = ()  # Beside the usual names.
    band: str | None = None  # Beside the usual names.
    flags: Mapping[str, Flag | None] = {}  # None for a column that only looks like one.
    magnitudes: tuple[str, ...] = ()  # The values that are magnitudes, although their names do not say so.


def _with_suffix(suffix: str, *values: str) -> dict[str, tuple[str, ...]]:
    return {value: (value + suffix,) for value in values}


_WISE = {f"w{band}mpro{end}": (f"w{band}sigmpro{end}",) for band in "1234" for end in ("", "ep")}
_QLP_ERRORS = ("kspsapfluxerr", "detfluxerr")
_GAIA_IGNORED = (
    "otherflags", "gotherflags", "bpotherflags", "rpotherflags", "variabilityflagbpreject", "variabilityflagrpreject",
)  # fmt: skip

ARCHIVES = (
    Archive("ATLAS", {"ujy": ("dujy",), "m": ("dm",)}, ("dujy",), band="f", flags={"err": Flag()}, magnitudes=("m",)),
    Archive("ATLAS, in magnitudes", {"m": ("dm",)}, ("dm", "f"), band="f", flags={"err": Flag()}, magnitudes=("m",)),
    Archive(
        "ZTF alerts",
        {"magpsf": ("sigmapsf",), "magpsfcorr": ("sigmapsfcorr",), "magap": ("sigmagap",)},
        magnitudes=("magpsf", "magpsfcorr", "magap"),
    ),
    Archive("ZTF forced photometry", _with_suffix("unc", "forcediffimflux"), flags={"procstatus": Flag()}),
    Archive("ZTF data releases", _with_suffix("err", "mag"), ("catflags",), ("hmjd",), flags={"catflags": Flag()}),
    Archive(
        "Pan-STARRS",
        _with_suffix("err", "psfflux", "apflux"),
        ("obstime",),
        ("obstime",),
        flags=dict.fromkeys(["infoflag", "infoflag2", "infoflag3"]),
    ),
    Archive(
        "Rubin",
        _with_suffix("err", "psfflux", "psflux", "psfdiffflux"),
        times=("midpointmjdtai", "midpointtai", "expmidptmjd"),
    ),
    Archive(
        "WISE and NEOWISE",
        _WISE,
        flags={"qualframe": Flag(bad=("0",)), "ccflags": Flag(), "phqual": None},
        magnitudes=tuple(_WISE),
    ),
    *(
        Archive("Gaia, by band", _with_suffix("error", "flux", "mag"), (mark,), flags=dict.fromkeys(_GAIA_IGNORED))
        for mark in ("fluxovererror", "transitid")
    ),
    Archive(
        "Gaia, by transit",
        _with_suffix("error", "gtransitflux", "gtransitmag"),
        times=("gtransittime",),
        flags=dict.fromkeys(_GAIA_IGNORED) | {"variabilityflaggreject": Flag(), "rejectedbyphotometry": Flag()},
    ),
    Archive("TESS QLP", dict.fromkeys(["sapflux", "kspsapflux"], _QLP_ERRORS), ("kspsapfluxerr",)),
    Archive("TESS QLP, from sector 56", dict.fromkeys(["sapflux", "detflux"], _QLP_ERRORS), ("detfluxerr",)),
    Archive("Kepler and TESS", _with_suffix("err", "pdcsapflux", "sapflux")),
    Archive("ASAS-SN", _with_suffix("err", "mag", "flux"), ("camera", "hjd")),
    Archive("SNANA", _with_suffix("err", "fluxcal")),
    Archive("RadVel", {"mnvel": ("errvel",)}),
)


def find_archive(keys: Collection[str]) -> Archive:
    """Return the first archive that a table with these keys is from, or one that says nothing."""
    for archive in ARCHIVES:
        if all(mark in keys for mark in archive.marks) and any(value in keys for value in archive.values):
            return archive
    return Archive("", {})
