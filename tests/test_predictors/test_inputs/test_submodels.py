import numpy as np
import pytest
from scipy import integrate

from predictors.inputs.submodels import glucose_appearance_g_h, plasma_insulin_uu_ml


def test_berger_rodbard_follows_its_equations():
    doses = np.zeros((96, 1))
    doses[-1] = 10
    found = plasma_insulin_uu_ml(doses, np.array([-12, -36]))[:, 0]

    def level(hours):
        def remaining(t):
            return 10 * 2 * t * 2.2**2 / (2.2**2 + t**2) ** 2 * np.exp(-5.4 * (hours - t))

        return 1000 / 12 * integrate.quad(remaining, 0, hours)[0]

    assert found == pytest.approx([level(12.5 / 12), level(36.5 / 12)], rel=0.005)


@pytest.mark.parametrize("carbs_g", [5.0, 10.8, 60.0])
def test_lehmann_deutsch_absorbs_the_whole_meal_no_faster_than_its_limit(carbs_g):
    found = glucose_appearance_g_h(np.array([[carbs_g]]), -np.arange(300))
    assert found.sum() / 12 == pytest.approx(carbs_g, rel=0.002)
    assert found.max() < 21.62
