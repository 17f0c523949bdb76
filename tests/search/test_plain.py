"""Open nodes as plain data."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest

from pointplace import Node, Run, solve
from pointplace.bounds.frontier import Frontier
from pointplace.bounds.lifted.bound import Lifted
from pointplace.bounds.ordered import OrderedPairs
from pointplace.bounds.stress.bound import Stress
from pointplace.instances.uniform import uniform
from pointplace.search.append import AppendTree
from pointplace.search.bound import Stage
from pointplace.search.incumbent import Incumbent
from pointplace.search.insert import InsertTree
from pointplace.search.loop import Search
from pointplace.search.pairs import PairsTree
from pointplace.search.plain import NotPlainError, pack, unpack
from pointplace.search.record import Record
from pointplace.search.trace import Lemma, Spool, Trace

PROBLEM = uniform(8, 1)
ROOT = PairsTree(PROBLEM).root()


def carried(records, traces=()):
    return unpack(pickle.loads(pickle.dumps(pack(records, traces))), ROOT)


@pytest.mark.parametrize(
    ("tree", "bound"), [(AppendTree, Frontier), (InsertTree, OrderedPairs), (PairsTree, Stress)]
)
def test_a_search_that_is_rebuilt_after_every_few_steps_proves_the_optimum(tree, bound):
    """It begins with no placement, so a node that got lost could hold the optimum."""
    run, saved, bounds, done = Run(), None, [], False
    incumbent = Incumbent(PROBLEM, run)
    while not done:
        search = Search(tree(PROBLEM), [Stage(bound)], incumbent, run)
        if saved:
            search.restore(saved)
        done, saved = search.advance(3), search.saved()
        bounds.append(search.lower_bound())
    assert len(bounds) > 2
    assert incumbent.cost == pytest.approx(solve(PROBLEM, "exhaustive").cost)
    assert bounds[-1] == pytest.approx(incumbent.cost, rel=1e-5) and max(bounds) <= incumbent.cost


def test_a_state_comes_back_as_what_it_was_and_stays_shared():
    state = {"x": (1, [2.5, None]), (3, 4): np.float32(2), "list": ["tuple", []]}
    (first, second), _ = carried(
        [Record(ROOT, 1.5, {0: state}, branch=(1, 2)), Record(ROOT, 2, {"a": state})]
    )
    assert first.states == {0: state} and type(first.states[0][3, 4]) is np.float32
    assert first.states[0] is second.states["a"]
    assert (first.value, first.branch, second.branch) == (1.5, (1, 2), None)
    assert (first.node.before == ROOT.before).all()


def test_a_state_that_is_not_plain_is_left_out_and_the_node_stays():
    @dataclass
    class History:
        rounds: int

    (record,), _ = carried([Record(ROOT, 3.0, {0: [History(1)], 1: 7, 2: np.array([object()])})])
    assert (record.value, record.states) == (3.0, {1: 7})


def test_the_state_of_lifted_is_plain_and_is_dropped_once_its_fields_differ():
    state = Lifted(PROBLEM, Run()).bound(ROOT, np.inf).state
    plain = pack([Record(ROOT, 3.0, {0: state})])
    (record,), _ = unpack(plain, ROOT)
    assert type(record.states[0]) is type(state) and record.states[0].nbytes == state.nbytes
    plain["states"][0][1]["a_field_of_old"] = 1
    (record,), _ = unpack(plain, ROOT)
    assert (record.value, record.states) == (3.0, None)


def test_stored_data_cannot_name_a_class():
    plain = pack([Record(ROOT, 3.0, {0: 1})])
    plain["states"][0] = ["fractions:Fraction", {"numerator": 1}]
    assert unpack(plain, ROOT)[0][0].states is None


def test_a_record_keeps_its_place_in_the_traces_and_a_spooled_hint_travels_whole():
    first, second, large = Trace(), Trace(), np.arange(10_000.0)
    second.add(Lemma(2.0, Spool().store({"rule": "made-up", "large": large}), True))
    _, right = second.child((0, 1)), second.child((1, 0))
    (record,), traces = carried([Record(ROOT, trace=right)], [first, second])
    assert record.trace is traces[1].children[1] and traces[1].pair == (0, 1) and not traces[0].children
    assert traces[1].lemmas[0].hints["large"].tolist() == large.tolist()


def test_a_node_of_a_class_of_its_own_has_no_plain_form():
    class Richer(Node):
        pass

    with pytest.raises(NotPlainError):
        pack([Record(Richer(ROOT.tree, 0, (), ()))])
