from pointplace.engine.limits import Limits
from pointplace.harness.study.dial import Shown
from pointplace.harness.study.supervisor import Watch
from pointplace.harness.study.task import Task

TASK = Task("", None, "", Limits(time_limit=10, memory_limit=0.4), 5, 1, {}, "")


def test_memory_taken_by_compilation_is_not_charged_up_to_a_cap():
    watch = Watch(0.1e9)
    assert watch.breach(TASK, Shown(0, untimed=1), 0.6e9) is None
    assert watch.breach(TASK, Shown(1, untimed=1), 0.9e9) is None
    assert watch.held == 0.3
    assert watch.breach(TASK, Shown(1, untimed=2), 5.1e9)["outcome"] == "memory_limit"
    assert watch.held == 3, "Of 5 GB of growth, at most 2 are excused."


def test_a_compilation_that_never_ends_is_a_hang():
    watch = Watch(0)
    watch.start(Shown(0, untimed=1000))
    assert watch.breach(TASK, Shown(14, untimed=1500), 0) is None
    assert watch.breach(TASK, Shown(14, untimed=1601), 0)["outcome"] == "hang"
