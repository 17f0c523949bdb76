import numpy as np

from pointplace.harness.machine import describe


def test_it_gives_the_versions_in_use_and_the_hardware():
    machine = describe()
    assert machine["numpy"] == np.__version__
    assert int(machine["cores"]) >= 1
    assert all(isinstance(value, str) and value for value in machine.values())
