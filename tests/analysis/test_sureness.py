import itertools

import numpy as np
import pytest
from crosses import backcross, mapped, positions_of, table_of_calls

from pointplace.analysis.sureness import framework, is_sure


def test_sure_is_95_percent_of_at_least_20_copies():
    assert is_sure(np.arange(20) > 0)
    assert not is_sure(np.arange(20) > 1)
    assert not is_sure(np.ones(19, dtype=bool))


def test_the_framework_leaves_out_the_one_point_that_wanders():
    copies = np.tile(np.arange(6.0), (40, 1))
    copies[::2, 2] = 4.5
    assert framework([copies])[0].tolist() == [0, 1, 3, 4, 5]


def test_the_framework_is_sure_for_all_groups_at_once():
    """Each group alone fails in 2 of 40 copies, which is sure; but they fail in different ones."""
    one, other = np.tile(np.arange(4.0), (2, 40, 1))
    one[:2, 1], other[2:4, 1] = 2.5, 2.5
    assert len(framework([one])[0]) == 4
    assert sum(map(len, framework([one, other]))) < 8


def test_a_point_that_a_copy_could_not_place_is_not_in_order_there():
    copies = np.tile(np.arange(3.0), (40, 1))
    copies[:10, 1] = np.nan
    assert framework([copies, np.zeros((40, 1))])[0].tolist() == [0, 2]


@pytest.mark.parametrize("seed", range(5))
def test_the_framework_is_sure_and_within_one_point_of_the_largest(seed):
    rng = np.random.default_rng(seed)
    copies = rng.normal(np.sort(rng.uniform(0, 25, 9)), 1, (60, 9))

    def sure(points):
        return is_sure((np.diff(copies[:, points]) > 0).all(axis=1))

    largest = max(k for k in range(1, 10) if any(map(sure, map(list, itertools.combinations(range(9), k)))))
    (found,) = framework([copies])
    assert sure(found) and len(found) >= largest - 1


def test_what_is_sure_in_a_cross_is_true():
    truth, calls = backcross(3, wrong=0.01, missing=0.05)
    result = mapped(table_of_calls(calls), bootstrap=40)
    side = np.sign(np.corrcoef(truth, positions_of(result))[0, 1])
    true = {f"m{i}": side * at for i, at in enumerate(truth)}
    assert 12 <= len(result.framework) < 40
    assert result.framework == sorted(result.framework, key=true.get)
    sure = [joint for joint in result.bootstrap.joints if joint.sure]
    assert len(sure) > 10 and all(true[joint.left] < true[joint.right] for joint in sure)


def test_markers_that_never_recombine_are_in_no_sure_order():
    _, calls = backcross(0, markers=6, length=60)
    result = mapped(table_of_calls(np.repeat(calls, 3, axis=0)), bootstrap=60)
    twins = [j for j in result.bootstrap.joints if int(j.left[1:]) // 3 == int(j.right[1:]) // 3]
    assert len(twins) >= 10 and all(0.2 < joint.holds < 0.8 for joint in twins)
    assert len({int(label[1:]) // 3 for label in result.framework}) == len(result.framework) > 2


def test_too_few_copies_make_nothing_sure():
    result = mapped(table_of_calls(backcross(0, markers=8)[1]), bootstrap=5)
    assert result.framework == [] and not any(joint.sure for joint in result.bootstrap.joints)
    assert max(joint.holds for joint in result.bootstrap.joints) == 1
