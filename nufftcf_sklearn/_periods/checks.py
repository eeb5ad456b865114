"""The verdict on a period."""

from collections.abc import Callable

from .._estimators.fitted import Fitted
from .._models.drift import CAUSES, find_drift
from .._prepare.preparation import prepared_again
from .._prepare.series import Series
from .._utils.messages import Warnings, spell
from .._utils.plots import unit_label
from .._utils.quoting import two_digits
from ..exceptions import DriftWarning, UnreliableWarning
from .choice import DETECTED, Cycle, PeriodChoice, is_multiple

NOT_RELIABLE = "The period is not reliable."
# The likelihood of a rival against the period. Real stars are no sum of harmonics, so their odds overstate the case.
DOUBTFUL_RIVAL = 0.001
BEYOND_DOUBT = 1e-4  # The false-alarm probability of a reliable period. A weaker signal often has the wrong alias.
FEWEST_CYCLES = 2.0
NEAR_A_LIMIT = 0.1  # In cycles over the record.
DOUBTFUL_ALTERNATION = 3.0  # Sigmas.
FEWEST_FOR_A_VERDICT = 15  # Under this, a fit has about as many parameters as it leaves free.
LEAST_DRIFT = 0.25  # The search allows for red noise and a parabola, so a smaller share of the variance does no harm.
KNOTS_IN_A_RECORD, KNOTS_OVER_PERIOD = 6, 2.0


def no_period_warning(choice: PeriodChoice, unit: str) -> UnreliableWarning:
    limits = f"between {1 / choice.highest:.4g} and {1 / choice.lowest:.4g} {unit_label(unit)}"
    return UnreliableWarning(f"No periodic signal stands out from red noise {limits}.")


def few_points_warning(n_times: int, start: str) -> UnreliableWarning:
    return UnreliableWarning(
        f"{start} The series has only {n_times} time stamps, and a verdict needs {FEWEST_FOR_A_VERDICT}."
    )


def check_period(
    choice: PeriodChoice,
    found: Cycle,
    period: float,
    uncertainty: float,
    false_alarm: float,
    rivals: list[tuple[float, float]],
) -> Warnings:
    """Return all warnings. `rivals` are other periods with their likelihoods, the likeliest first."""
    span = choice.cadence.span
    texts = []
    if false_alarm >= DETECTED:
        texts.append(
            "The signal is at best quasi-periodic: smooth noise without any period gives such a peak with a "
            f"probability of {false_alarm:.2g}.",
        )
    elif false_alarm >= BEYOND_DOUBT:
        texts.append(f"{NOT_RELIABLE} Noise alone gives such a peak with a probability of {false_alarm:.2g}.")
    # A multiple of the period can draw the same curve, and so is always nearly as likely. `alternation` judges it.
    likely = [rival for rival, odds in rivals if odds > DOUBTFUL_RIVAL and not is_multiple(rival, period)]
    far = [rival for rival in likely if abs(rival - period) > 2.001 * uncertainty]
    if far:
        texts.append(
            f"A period of {far[0]:.6g} is about as likely as {period:.6g}. See `alternatives`; if you know which is "
            "plausible, choose with min_period and max_period.",
        )
    elif (sigmas := choice.alternation(found)) > DOUBTFUL_ALTERNATION:
        texts.append(
            f"A period of {2 * period:.6g} is about as likely as {period:.6g}: odd and even cycles differ by "
            f"{sigmas:.2g} sigma. Look at plot_folded().",
        )
    if found.stronger:
        texts.append(
            f"{NOT_RELIABLE} It is that of a sharp line. A broader peak near {1 / found.stronger:.4g} has more "
            "variance, but could be noise. Look at `periodogram`.",
        )
    for name, limit in ("max_period", choice.lowest), ("min_period", choice.highest):
        if abs(found.fit.frequency - limit) * span < NEAR_A_LIMIT:
            texts.append(f"{NOT_RELIABLE} It lies at the end of the range searched: move {name}.")
    if span < FEWEST_CYCLES * period:
        texts.append(f"{NOT_RELIABLE} The record holds only {span / period:.2g} cycles of it.")
    n_times = choice.cadence.n_times
    return [
        *[few_points_warning(n_times, NOT_RELIABLE)] * (n_times < FEWEST_FOR_A_VERDICT),
        *map(UnreliableWarning, texts),
    ]


def check_drift(
    fitted: Fitted, rest: Series, period: float | None, uncertainty: float, measure: Callable[[Series], float | None]
) -> Warnings:
    """Check whether subtracting a drift changes the answer.

    `rest` is what the cycle leaves, and `measure` finds a period.
    """
    if (drift := find_drift(rest, LEAST_DRIFT)) is None:
        return []
    knots = two_digits(max(drift.length / KNOTS_IN_A_RECORD, KNOTS_OVER_PERIOD * (period or 0.0)))
    present = fitted.preparation.detrend
    fix = {"detrend": knots}
    if isinstance(present, float) and present <= knots:
        return []
    cured = prepared_again(fitted.correlation.series[0], fitted.preparation, fix)
    if cured is None or (other := measure(cured)) is None or (period and abs(other - period) <= 2 * uncertainty):
        return []
    consequence = "a period may be hidden"
    effect = f"shows one of {other:.6g}"
    if period:
        consequence = "the period may be wrong"
        effect = f"moves it from {period:.6g} to {other:.6g}"
    message = (
        f"x has {CAUSES[drift.kind]}, with {drift.share:.0%} of its variance, so {consequence}. Remove it with "
        f"{spell(fix)}: that {effect} {unit_label(fitted.unit)}."
    )
    return [DriftWarning(message, fix=fix)]
