import numpy as np
from scipy import stats

from d2clib.graph.coins import toss


def test_coins_are_uniform_and_depend_on_key_seed_and_purpose_alone():
    keys = np.arange(20_000)
    tossed = toss(keys, 1)
    assert stats.kstest(tossed, "uniform").pvalue > 0.01
    assert np.array_equal(toss(keys[::-7], 1), tossed[::-7])
    for other in (toss(keys, 2), toss(keys, 1, purpose=1), toss(keys + 1, 1)):
        assert abs(np.corrcoef(tossed, other)[0, 1]) < 0.03
