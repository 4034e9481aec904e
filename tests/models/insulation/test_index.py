import pytest
from pytest import approx

from reliad.models.errors import InputError
from reliad.models.independent import any_of
from reliad.models.insulation.index import calibrate, reference_index, short_circuit_index


def test_the_published_objects():
    assert reference_index() == approx(0.022865, abs=5e-7)
    assert short_circuit_index(1, 1.6, 3.2) == approx(0.00525, abs=5e-6)
    assert reference_index() / short_circuit_index(1, 1.6, 3.2) == approx(4.36, rel=1e-12, abs=0.005)
    assert short_circuit_index(0, 1.6, 3.2) == 1


def test_wet_insulation_has_the_lower_index():
    assert short_circuit_index(1, 1.05, 0.9) == approx(0.00097, abs=5e-6)
    assert short_circuit_index(1, 1.6, 4.5) == approx(0.0074, abs=5e-5)


@pytest.mark.parametrize(
    ("absorption", "polarization", "resistance", "probability", "published"),
    [
        (1.55, 1.2, 0.216, 0.00734, 0.000856),
        (1.47, 1.7, 0.199, 0.0116, 0.000929),
        (1.3, 2, 0.09, 0.0366, 0.001291),
        (1.56, 2.34, 0.043, 0.0966, 0.001197),
    ],
)
def test_the_published_calibrations(absorption, polarization, resistance, probability, published):
    coefficient = calibrate(resistance, absorption, polarization, probability)
    assert coefficient == approx(published, abs=5e-7)
    assert short_circuit_index(resistance, absorption, polarization, coefficient) == approx(probability)


@pytest.mark.parametrize("values", [(1, 1, 1, 1), (1, 1, 1, 0), (0, 1, 1, 0.1), (1, 1e-200, 1e-200, 0.1)])
def test_a_calibration_without_a_solution_is_refused(values):
    with pytest.raises(InputError):
        calibrate(*values)


def test_indices_join_and_small_ones_keep_their_digits():
    assert any_of([0.1, 0.2, 0.5]) == approx(1 - 0.9 * 0.8 * 0.5)
    assert any_of([1e-18, 2e-18]) == approx(3e-18, rel=1e-12, abs=0)
