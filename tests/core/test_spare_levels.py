import numpy as np
import pytest

import sdmc

DT = 1 / 4000
TWO_OF_THREE = sdmc.SDHMM(sdmc.SDMC([50, 9], [30, 270]), DT, noise_sd=0.25)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_spare_level_is_not_spent_on_noise_beyond_the_closed_one(sign):
    for seed in range(15):
        model = sdmc.fit(sign * TWO_OF_THREE.simulate(20_000, seed)[1], 3, DT).model
        assert (model.baseline, model.step) == pytest.approx((0, sign), abs=0.05)


def test_a_closed_level_that_is_seen_only_once_is_kept():
    counts, y = TWO_OF_THREE.simulate(20_000, 0)
    start = int(np.argmax(np.convolve(counts == 0, np.ones(20), "valid") == 20))
    y[start + 5 : start + 13] -= 1
    assert sdmc.fit(y, 3, DT).model.baseline == pytest.approx(-1, abs=0.05)
