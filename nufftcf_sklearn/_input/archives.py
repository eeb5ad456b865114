"""What the columns of each archive's tables are called, and what they mean. To add an archive, add a row.

docs/inputs.md lists them, and says what each was checked against. Columns are given by their keys: in lower case, and
without separators or a unit in brackets.
"""

from collections.abc import Collection, Mapping
from math import inf
from typing import NamedTuple


class Flag(NamedTuple):
    """Which codes in a column of flags mean a bad row: those in `bad`, or if there are none, all but the `good`."""

    good: tuple[str, ...] = ("0", "false")
    bad: tuple[str, ...] = ()
    values: tuple[str, ...] = ()  # The columns of values that it concerns, if not all.
    characters: Mapping[str, int] = {}  # If it has one character for each band: the index of that for each value.


class Limits(NamedTuple):
    """Which errors mark a value as a limit or a failed measurement. Text such as ">17.0" is one too."""

    errors: tuple[float, float] | None = None  # The lowest and the highest; None if such rows have no error at all.


class Sign(NamedTuple):
    """Where a table says that a magnitude is that of a negative flux, as a difference of two images can be."""

    column: str | None = None  # None if the magnitude itself is written with a minus sign.
    negative: tuple[str, ...] = ()  # The codes in that column.


class Archive(NamedTuple):
    """A table is from an archive if it has all of its `marks` and one of its `values`."""

    name: str
    values: Mapping[str, tuple[str, ...]]  # Each with the names that its error may have. The earliest is taken.
    marks: tuple[str, ...] = ()
    times: tuple[str, ...] = ()  # Beside the usual names.
    band: str | None = None  # Beside the usual names.
    flags: Mapping[str, Flag] = {}
    ignored: tuple[str, ...] = ()  # Columns that only look like values, flags or labels.
    magnitudes: tuple[str, ...] = ()  # The values that are magnitudes, although their names do not say so.
    limits: Mapping[str, Limits] = {}  # By value.
    signs: Mapping[str, Sign] = {}  # By value.
    zero_points: Mapping[str, str] = {}  # For each value in counts, the column with the AB magnitude of one count.
    sentinel: float | None = None  # What stands for a missing time, value or error.
    end_of_object: float | None = None  # The time in a row that only separates one object from the next.


def _with_suffix(suffix: str, *values: str) -> dict[str, tuple[str, ...]]:
    return {value: (value + suffix,) for value in values}


_ATLAS = Archive(
    "ATLAS",
    {"ujy": ("dujy",), "m": ("dm",)},
    marks=("dujy",),
    band="f",
    flags={"err": Flag()},
    magnitudes=("m",),
    signs={"m": Sign()},
)
_ASAS_SN = Archive(
    "ASAS-SN",
    _with_suffix("err", "mag", "flux"),
    marks=("camera", "hjd"),
    # Beside a limit in `mag` the flux is still a measurement. Its error is 99.99 only if the photometry has failed.
    limits={"mag": Limits(errors=(99, inf)), "flux": Limits(errors=(99.9899, 99.9901))},
)
_WISE_BANDS = {f"w{band + 1}mpro{ending}": band for band in range(4) for ending in ("", "ep")}
_QLP_ERRORS = ("kspsapfluxerr", "detfluxerr")
_GAIA_VALUES = {"g": ("gtransitflux", "gtransitmag"), "bp": ("bpflux", "bpmag"), "rp": ("rpflux", "rpmag")}
_GAIA_FLAGS = {
    **{f"variabilityflag{band}reject": Flag(values=values) for band, values in _GAIA_VALUES.items()},
    **{
        f"photometryflag{band}{fault}": Flag(values=_GAIA_VALUES[band])
        for band in ("bp", "rp")
        for fault in ("reject", "unavailable")
    },
    "photometryflagnoisydata": Flag(values=_GAIA_VALUES["g"]),
    "rejectedbyphotometry": Flag(),
}
# The G flux of a transit is the mean over the CCDs that were not rejected, so the flag of one CCD does not spoil it.
_GAIA_CCDS = ("sm", *(f"af{number}" for number in range(1, 10)))
_GAIA_IGNORED = (
    *(f"{band}otherflags" for band in ("", "g", "bp", "rp")),
    *(f"photometryflag{ccd}{fault}" for ccd in _GAIA_CCDS for fault in ("reject", "unavailable")),
)

ARCHIVES = (
    _ATLAS,
    _ATLAS._replace(name="ATLAS, in magnitudes", values={"m": ("dm",)}, marks=("dm", "f")),
    Archive(
        "ZTF alerts",
        {"magpsf": ("sigmapsf",), "magpsfcorr": ("sigmapsfcorr",), "magap": ("sigmagap",)},
        magnitudes=("magpsf", "magpsfcorr", "magap"),
        limits={"magpsf": Limits()},
        signs=dict.fromkeys(["magpsf", "magap"], Sign("isdiffpos", ("f", "0", "false", "-1"))),
    ),
    Archive(
        "Lasair",
        _with_suffix("error", "unforcedmag"),
        limits={"unforcedmag": Limits()},
        signs={"unforcedmag": Sign("unforcedmagstatus", ("negative",))},
    ),
    Archive(
        "ZTF forced photometry",
        _with_suffix("unc", "forcediffimflux"),
        flags={"procstatus": Flag(good=("0", "57"))},  # 57 only says that no reference source is near.
        zero_points=dict.fromkeys(["forcediffimflux", "forcediffimfluxap"], "zpdiff"),
    ),
    Archive(
        "ZTF data releases",
        _with_suffix("err", "mag"),
        marks=("catflags",),
        times=("hmjd",),
        flags={"catflags": Flag()},
    ),
    Archive(
        "Pan-STARRS",
        _with_suffix("err", "psfflux", "apflux"),
        marks=("obstime",),
        times=("obstime",),
        ignored=("infoflag", "infoflag2", "infoflag3"),
        sentinel=-999,
    ),
    Archive(
        "Rubin",
        _with_suffix("err", "psfflux", "psflux", "psfdiffflux"),
        times=("midpointmjdtai", "midpointtai", "expmidptmjd"),
        flags={f"{value}flag": Flag(values=(value,)) for value in ("psfflux", "psfdiffflux")},
        ignored=("detector",),  # The number of a CCD. All are calibrated to one scale.
    ),
    Archive(
        "WISE and NEOWISE",
        {value: (value.replace("mpro", "sigmpro"),) for value in _WISE_BANDS},
        flags={"qualframe": Flag(bad=("0",)), "ccflags": Flag(characters=_WISE_BANDS)},
        ignored=("phqual",),
        magnitudes=tuple(_WISE_BANDS),
        limits=dict.fromkeys(_WISE_BANDS, Limits()),
    ),
    *(
        Archive(
            "Gaia, by band",
            _with_suffix("error", "flux", "mag"),
            marks=(mark,),
            ignored=(*_GAIA_IGNORED, "variabilityflagbpreject", "variabilityflagrpreject"),
        )
        for mark in ("fluxovererror", "transitid")
    ),
    Archive(
        "Gaia, by transit",
        _with_suffix("error", *_GAIA_VALUES["g"]),
        times=("gtransittime",),
        flags=_GAIA_FLAGS,
        ignored=_GAIA_IGNORED,
    ),
    Archive("TESS QLP", dict.fromkeys(["sapflux", "kspsapflux"], _QLP_ERRORS), marks=("kspsapfluxerr",)),
    Archive("TESS QLP, from sector 56", dict.fromkeys(["sapflux", "detflux"], _QLP_ERRORS), marks=("detfluxerr",)),
    Archive("Kepler and TESS", _with_suffix("err", "pdcsapflux", "sapflux")),
    _ASAS_SN,
    *(
        _ASAS_SN._replace(name="ASAS-SN Sky Patrol", marks=("jd", "mag", mark))
        for mark in ("camera", "cam", "asassnid")
    ),
    Archive("SNANA", _with_suffix("err", "fluxcal"), ignored=("mag", "magerr"), end_of_object=-777),
    Archive("RadVel", {"mnvel": ("errvel",)}),
    Archive("RadVel, with vel", {"vel": ("errvel",)}, marks=("errvel",)),
    Archive("X-ray rates", {"rate": ("error", "rateerr")}, marks=("fracexp",)),
    Archive("X-ray rates, numbered", {f"rate{band}": (f"error{band}",) for band in "1234"}, marks=("error1",)),
    *(
        Archive("Fermi LAT", _with_suffix("error", flux), marks=(f"{flux}error",), limits={flux: Limits()})
        for flux in ("photonflux", "energyflux")
    ),
)
NO_ARCHIVE = Archive("", {})


def find_archive(keys: Collection[str]) -> Archive:
    """Return the first archive that a table with these keys is from, or one that says nothing."""
    for archive in ARCHIVES:
        if all(mark in keys for mark in archive.marks) and any(value in keys for value in archive.values):
            return archive
    return NO_ARCHIVE
