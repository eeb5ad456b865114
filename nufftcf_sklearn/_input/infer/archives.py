"""What the columns of each archive's tables are called, and what they mean. This list of archives is closed.

docs/inputs.md lists them, and says what each was checked against. Columns are given by their keys: in lower case, and
without separators or a unit in brackets.
"""

from collections.abc import Collection, Mapping
from math import inf
from typing import NamedTuple

from ..schema import Flag


class Archive(NamedTuple):
    """A table is from an archive if it has all of its `marks` and one of its `values`."""

    name: str
    values: Mapping[str, tuple[str, ...]]  # Each with the names that its error may have. The earliest is taken.
    marks: tuple[str, ...] = ()
    times: tuple[str, ...] = ()  # Beside the usual names.
    band: str | None = None  # Beside the usual names.
    flags: tuple[Flag, ...] = ()
    ignored: tuple[str, ...] = ()  # Columns that only look like values, flags or labels.
    magnitudes: tuple[str, ...] = ()  # The values that are magnitudes, although their names do not say so.
    limits: Mapping[str, tuple[float, float] | None] = {}  # For each value with limits: `Schema.limit_errors`.
    signs: Mapping[str, str | None] = {}  # For each value with a sign: the key of its column, if it has one.
    zero_points: tuple[str, ...] = ()  # If the values are counts: the names for the AB magnitude of one count.
    sentinel: float | None = None
    end_of_object: float | None = None


def _with_suffix(suffix: str, *values: str) -> dict[str, tuple[str, ...]]:
    return {value: (value + suffix,) for value in values}


_ATLAS = Archive(
    "ATLAS", {"ujy": ("dujy",), "m": ("dm",)}, band="f", flags=(Flag("err"),), magnitudes=("m",), signs={"m": None}
)
_ZTF_MAGNITUDES = {"magpsf": ("sigmapsf",), "magpsfcorr": ("sigmapsfcorr", "sigmapsfcorrext")}
_ZTF_MAGNITUDES |= {"magap": ("sigmagap",), "magapbig": ("sigmagapbig",)}
_ZTF_ALERTS = Archive(
    "ZTF alerts",
    _ZTF_MAGNITUDES,
    magnitudes=tuple(_ZTF_MAGNITUDES),
    limits={"magpsf": None},
    signs=dict.fromkeys(["magpsf", "magap", "magapbig", "mag"], "isdiffpos"),
    sentinel=100,  # Where ALeRCE cannot correct a magnitude, or its error, for the reference image.
)
_ALERCE_MAGNITUDES = {"mag": ("emag",), "magcorr": ("emagcorr", "emagcorrext")}
# The values that each flux flag of Rubin concerns. In DP0.2, the flag of psFlux is called psfFlux_flag.
_RUBIN_FLAGS = {"psfflux": ("psfflux", "psflux"), "psfdiffflux": ("psfdiffflux",), "apflux": ("apflux",)}
_RUBIN_FLAGS |= {"forcedpsfflux": ("totflux",)}
_RUBIN_SHAPE_FLAGS = ("", "maxiter", "psf", "shift", "unweighted", "unweightedbad")
_LASAIR = _with_suffix("error", "unforcedmag")
_X_RAY_BINS = ("fracexp", "xaxe", "timedel")
_ASAS_SN = Archive(
    "ASAS-SN",
    _with_suffix("err", "mag", "flux"),
    marks=("camera", "hjd"),
    # Beside a limit in `mag` the flux is still a measurement. Its error is 99.99 only if the photometry has failed.
    limits={"mag": (99, inf), "flux": (99.9899, 99.9901)},
)
_WISE_BANDS = {f"w{band + 1}mpro{ending}": band for band in range(4) for ending in ("", "ep")}
_QLP_ERRORS = ("kspsapfluxerr", "detfluxerr")
_GAIA_VALUES = {"g": ("gtransitflux", "gtransitmag"), "bp": ("bpflux", "bpmag"), "rp": ("rpflux", "rpmag")}
_GAIA_FLAGS = (
    *(Flag(f"variabilityflag{band}reject", values=values) for band, values in _GAIA_VALUES.items()),
    *(
        Flag(f"photometryflag{band}{fault}", values=_GAIA_VALUES[band])
        for band in ("bp", "rp")
        for fault in ("reject", "unavailable")
    ),
    Flag("photometryflagnoisydata", values=_GAIA_VALUES["g"]),
    Flag("rejectedbyphotometry"),
)
# The G flux of a transit is the mean over the CCDs that were not rejected, so the flag of one CCD does not spoil it.
_GAIA_CCDS = ("sm", *(f"af{number}" for number in range(1, 10)))
_GAIA_IGNORED = (
    *(f"{band}otherflags" for band in ("", "g", "bp", "rp")),
    *(f"photometryflag{ccd}{fault}" for ccd in _GAIA_CCDS for fault in ("reject", "unavailable")),
)
_GAIA = Archive("Gaia, by transit", _with_suffix("error", *_GAIA_VALUES["g"]), ignored=_GAIA_IGNORED)
_OTHER_BANDS = ("variabilityflagbpreject", "variabilityflagrpreject")
_GAIA_BY_BAND = Archive("Gaia, by band", _with_suffix("error", "flux", "mag"), ignored=_GAIA_IGNORED + _OTHER_BANDS)

ARCHIVES = (
    _ATLAS._replace(marks=("dujy",)),
    _ATLAS._replace(name="ATLAS, in magnitudes", values={"m": ("dm",)}, marks=("dm", "f")),
    _ZTF_ALERTS,
    *(_ZTF_ALERTS._replace(values=_ALERCE_MAGNITUDES, marks=marks) for marks in [("emag", "isdiffpos"), ("emagcorr",)]),
    Archive("Lasair", _LASAIR, limits={"unforcedmag": None}, signs={"unforcedmag": "unforcedmagstatus"}),
    Archive(
        "ZTF forced photometry",
        {"forcediffimflux": ("forcediffimfluxunc",), "forcediffimfluxap": ("forcediffimfluxuncap",)},
        # A status of 57 only says that no reference source is near. The bits from 2²⁵ on mark a bad calibration.
        flags=(Flag("procstatus", good=("0", "57")), Flag("infobitssci", least_bad=2**25)),
        zero_points=("zpdiff", "magzpsci"),
        sentinel=-99999,
    ),
    Archive("ZTF data releases", _with_suffix("err", "mag"), ("catflags",), ("hmjd",), flags=(Flag("catflags"),)),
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
        times=("midpointmjdtai", "midpointtai", "expmidptmjd", "obsstartmjd"),
        flags=tuple(
            Flag(f"{flux}flag{cause}", values=values)
            for flux, values in _RUBIN_FLAGS.items()
            for cause in ("", "edge", "nogoodpixels", "aperturetruncated")
        ),
        # The detector is the number of a CCD. All are calibrated to one scale.
        ignored=("detector", "centroidnegflag", "centroidposflag", *(f"shapeflag{one}" for one in _RUBIN_SHAPE_FLAGS)),
    ),
    Archive(
        "WISE and NEOWISE",
        {value: (value.replace("mpro", "sigmpro"),) for value in _WISE_BANDS},
        flags=(
            Flag("qualframe", bad=("0",)),
            *(Flag("ccflags", values=(value,), character=band) for value, band in _WISE_BANDS.items()),
        ),
        ignored=("phqual",),
        magnitudes=tuple(_WISE_BANDS),
        limits=dict.fromkeys(_WISE_BANDS),
    ),
    *(_GAIA_BY_BAND._replace(marks=(mark,)) for mark in ("fluxovererror", "transitid")),
    _GAIA._replace(times=("gtransittime",), flags=_GAIA_FLAGS),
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
    *(Archive("X-ray rates", {"rate": ("error", "rateerr")}, (mark,), ignored=_X_RAY_BINS) for mark in _X_RAY_BINS),
    Archive("X-ray rates, numbered", {f"rate{band}": (f"error{band}",) for band in "1234"}, marks=("error1",)),
    *(
        Archive("Fermi LAT", _with_suffix("error", flux), marks=(f"{flux}error",), limits={flux: None})
        for flux in ("photonflux", "energyflux")
    ),
)


def find_archive(keys: Collection[str], value: str | None = None) -> Archive:
    """Return the archive that a table with these keys is from, or one that says nothing.

    Of several, it is the first that knows the key of the `value` to be read; or else the first.
    """
    found = [one for one in ARCHIVES if all(mark in keys for mark in one.marks) and set(one.values) & set(keys)]
    return next((archive for archive in found if value in archive.values), found[0] if found else Archive("", {}))
