import pytest

from reliad.models.errors import InputError
from reliad.models.faulttree.common_cause import shared_failures, split_beta


def test_equal_members_split_as_in_the_textbook():
    own, common = split_beta([0.01, 0.01], 0.1)
    assert [*own, common] == pytest.approx([0.009, 0.009, 0.001])


def test_a_member_that_is_down_stays_down_and_says_nothing_of_the_others():
    own, common = split_beta([1.0, 0.02, 0.01], 0.1)
    assert [*own, common] == pytest.approx([1, 0.019, 0.009, 0.001])
    assert split_beta([1.0, 1.0], 0.1) == ([1, 1], 0)


@pytest.mark.parametrize(
    ("model", "factors"),
    [("beta-factor", [0.1]), ("MGL", [0.1, 0.3, 0.5]), ("alpha-factor", [0.9, 0.07, 0.03])],
)
def test_the_causes_of_a_member_add_up_to_its_total(model, factors):
    failures = shared_failures(model, "abcd", 0.02, factors)
    assert sum(chance for members, chance in failures.items() if "c" in members) == pytest.approx(0.02)


def test_a_group_with_too_many_combinations_is_refused():
    with pytest.raises(InputError, match="4,096 ways"):
        shared_failures("MGL", [str(n) for n in range(40)], 0.02, [0.1] * 5)
