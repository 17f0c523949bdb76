from pointplace.base.threads import Shares, Team


def test_a_thread_does_its_own_jobs_first_and_then_the_last_ones_of_the_next():
    shares = Shares([[1, 2], [3, 4, 5], [6]])
    second = shares.of(1)
    assert next(second) == 3
    assert list(shares.of(0)) == [1, 2, 5, 4, 6]
    assert list(second) == []


def test_threads_that_share_jobs_do_each_just_once():
    shares = Shares([range(50_000), [], range(50_000, 50_010)])
    with Team(3) as team:
        done = team.each(lambda thread: list(shares.of(thread)), [(0,), (1,), (2,)])
    assert sorted(job for own in done for job in own) == list(range(50_010))
