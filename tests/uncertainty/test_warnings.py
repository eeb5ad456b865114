"""What is left in the data is pointed out, and clean data get no warning."""

import numpy as np
import pytest
from reference import double_sum, messages_of, red_noise

from nufftcf_sklearn import CorrelationEstimator, CorrelationFeatures, bootstrap, compat, estimate_delay, significance

LAGS = np.arange(-60.0, 61, 3)
DAYS = np.arange(1000.0)
WHITE = np.random.default_rng(0).normal(size=1000)
FAULTS = {
    "": lambda t, rng: 0,
    "detrend='linear'": lambda t, rng: t / 450,
    "detrend=": lambda t, rng: np.cumsum(rng.normal(size=len(t))),
    "_groups=": lambda t, rng: rng.normal(0, 5, 8)[(t // 230).astype(int)],
    "season=": lambda t, rng: 1.5 * np.sin(2 * np.pi * (t / 365.25 + rng.random())),
}


def unrelated(seed, fault, **options):
    rng = np.random.default_rng(seed)
    data = [(t, red_noise(t, 15, rng) + fault(t, rng)) for t in np.sort(rng.uniform(0, 1826, (2, 400)))]
    return CorrelationEstimator(bin_width=2, normalization="pearson", **options).fit(*data)


@pytest.mark.parametrize("fix", FAULTS)
def test_each_kind_is_named_with_its_fix(fix):
    issued = [
        messages_of(lambda s=seed: bootstrap(unrelated(s, FAULTS[fix]), LAGS, n_resamples=2)) for seed in range(20)
    ]
    issued = [text for text in issued if "Remove it" in text or "remove it" in text]
    assert sum(fix in text for text in issued) >= 18 if fix else len(issued) <= 1


@pytest.mark.parametrize("function", [significance, estimate_delay])
def test_a_random_walk_is_not_told_to_widen_the_lags(function):
    issued = messages_of(lambda: function(unrelated(0, FAULTS["detrend="]), LAGS, n_resamples=32, random_state=0))
    assert "detrend=" in issued
    assert "iden the lags" not in issued


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("fault", "options"), [("detrend=", {"detrend": 60}), ("season=", {"season": 365.25})])
def test_false_alarms_are_rare_after_removal(fault, options):
    fits = (unrelated(seed, FAULTS[fault], **options) for seed in range(90))
    assert (
        sum(significance(fitted, LAGS, n_resamples=59, random_state=0).global_p_value <= 0.05 for fitted in fits) <= 12
    )


@pytest.mark.parametrize("fraction", [0.003, 0.02, 0.3])
def test_sentinels(fraction):
    x = np.where(1000 * fraction > DAYS, 99.99, 14 + WHITE)
    assert "the value 99.99" in messages_of(lambda: CorrelationEstimator().fit(DAYS, x))
    assert "the value 99.99" in messages_of(
        lambda: CorrelationFeatures(summaries=False).fit_transform([(DAYS[::2].copy(), x[::2].copy())])
    )
    assert not messages_of(lambda: CorrelationEstimator(clip=5).fit(DAYS, x))
    assert not messages_of(lambda: compat.compute_acf_gaussian_fft([1], DAYS, x))


def test_a_few_outliers_but_not_rain():
    assert "4 of its 1000 points" in messages_of(
        lambda: CorrelationEstimator().fit(DAYS, WHITE + (DAYS % 250 == 0) * (50 + DAYS))
    )
    assert not messages_of(lambda: CorrelationEstimator().fit(DAYS, np.random.default_rng(0).gamma(0.3, 5, 1000)))


def test_the_stated_effect_of_same_time_pairs_is_the_true_one():
    both = [double_sum([1], DAYS, WHITE, bin_width=0.5, same_time_pairs=kept)[0][0] for kept in (True, False)]
    issued = messages_of(lambda: CorrelationEstimator().fit(DAYS, WHITE).transform([0, 0.5, 1, 2]))
    assert f"at lag 1 by {both[0] - both[1]:.2f}" in issued
    assert not messages_of(lambda: CorrelationEstimator(same_time_pairs=False).fit(DAYS, WHITE).transform([1]))


def test_an_inflated_lag0():
    t = 3 * (DAYS // 2) + 0.01 * (DAYS % 2)
    x = np.sin(t / 9) + 2 * np.repeat(WHITE[:500], 2) * (-1) ** DAYS
    assert "normalization='lag0' multiplies" in messages_of(
        lambda: CorrelationEstimator(bin_width=1).fit(t, x).transform(57)
    )
