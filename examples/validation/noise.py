"""How well fit_noise_model measures, and how often the nulls of significance raise a false alarm."""

from functools import partial

import numpy as np
import observations
from calibration import red_noise, write
from report import each, repeat

from nufftcf_sklearn import CorrelationEstimator, fit_noise_model, significance

recommended = CorrelationEstimator.recommended
N_TRIALS = 300


def power_law(t, slope, rng):
    """At whole days, cut from a record nine times as long (Timmer & König 1995): not the package's own sum of terms."""
    frequencies = np.fft.rfftfreq(32768)[1:]
    x = np.fft.irfft(np.r_[0, frequencies ** (-slope / 2) * (rng.normal(size=(16384, 2)) @ [1, 1j])])[t.astype(int)]
    return (x - x.mean()) / x.std()


def flares(x):
    return np.exp(x) / np.exp(x).std()


def weeks(rng):
    return np.flatnonzero(rng.random(500) < 0.8) * 7.0


def nights(rng):
    return np.flatnonzero((rng.random(3500) < 0.14) & (np.arange(3500) % 365 < 300)) * 1.0


def observe(t, signal, error, rng):
    return t, rng.normal(signal(t, rng), error), np.full(len(t), error)


# The signal, and the parameter with its true value.
FITS = {
    "Timescale 30 d": (lambda t, rng: red_noise(t, 30, rng), "timescale", 30),
    "Timescale 1,000 d": (lambda t, rng: red_noise(t, 1000, rng), "timescale", 1000),
    "Slope 1": (lambda t, rng: power_law(t, 1, rng), "slope", 1),
    "Slope 2.5": (lambda t, rng: power_law(t, 2.5, rng), "slope", 2.5),
    "Flares, slope 1.5": (lambda t, rng: flares(power_law(t, 1.5, rng)), "slope", 1.5),
}


def fit_trial(name, seed):
    rng = np.random.default_rng(seed)
    signal, parameter, truth = FITS[name]
    fitted = recommended().fit(observe(nights(rng), signal, 0.1, rng))
    result = fit_noise_model(fitted, model="power_law" if parameter == "slope" else "damped", confidence_level=0.95)
    value, low, high = (getattr(result, parameter + end) for end in ("", "_low", "_high"))
    return value, low < truth < high, result.reliable


def fit_rows():
    for name in FITS:
        values, covered, reliable = repeat(partial(fit_trial, name), N_TRIALS)
        yield name, f"{np.median(values):.3g}", f"{covered.mean():.0%}", f"{reliable.mean():.0%}"


def slope_trial(slope, shape, seed):
    rng = np.random.default_rng(seed)

    def signal(t, rng):
        return shape(power_law(t, slope, rng))

    fitted = recommended(bin_width=10).fit(
        observe(weeks(rng), signal, 0.2, rng), observe(nights(rng), signal, 0.05, rng)
    )
    return significance(fitted, np.arange(-500, 501, 10), n_resamples=99, random_state=seed).global_p_value <= 0.05


def write_slopes():
    slopes = (1, 1.5, 2, 2.5, 3)
    rows = [
        (name, *(f"{repeat(partial(slope_trial, slope, shape), N_TRIALS).mean():.0%}" for slope in slopes))
        for name, shape in {"Gaussian": np.asarray, "Flares": flares}.items()
    ]
    write("slopes", ["Slope", *slopes], rows)


WHITE = {
    "Gaussian": lambda t, rng: (t, rng.normal(size=400)),
    "Skewed": lambda t, rng: (t, rng.gamma(0.4, size=400)),
    "80% zeros": lambda t, rng: (t, rng.exponential(size=400) * (rng.random(400) < 0.2)),
    "Uneven scatter": lambda t, rng: (t, rng.normal(0, np.where(t < 60, 4, 1))),
    "Replicates": lambda t, rng: (t[::5].repeat(5) / 2, (rng.normal(size=(80, 5)) + rng.normal(size=(80, 1))).ravel()),
}


def white_trial(name, seed):
    rng = np.random.default_rng(seed)
    fitted = recommended(bin_width=0.5).fit(*WHITE[name](np.sort(rng.uniform(0, 400, 400)), rng))
    test = significance(fitted, np.arange(1, 12), null="white", n_resamples=99, random_state=seed)
    return test.global_p_value <= 0.05, test.portmanteau_p_value <= 0.05


def write_white():
    rates = np.array([repeat(partial(white_trial, name), N_TRIALS).mean(axis=1) for name in WHITE]).T
    rows = [
        (name, *(f"{rate:.0%}" for rate in row)) for name, row in zip(["Global", "Portmanteau"], rates, strict=True)
    ]
    write("white", ["p-value", *WHITE], rows)


def quasar_error(quasar):
    published, table = quasar
    return np.log10(fit_noise_model(recommended().fit(table), jitter=False).timescale / published.timescale)


def run():
    write("noise", ["Truth", "Median", "Coverage", "Reliable"], fit_rows())
    write_slopes()
    write_white()
    if observations.FOLDER:
        errors = np.abs(each(quasar_error, [one for one in observations.catalogue("quasars") if one[0].timescale > 0]))
        print(f"{np.mean(errors < 0.1):.0%} of {len(errors)} quasars are within 0.1 dex of the published timescale.")
