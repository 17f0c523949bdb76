import subprocess
import sys

import pytest

# The kernel itself sends the signal, so that it is pending when the arrays are handed back.
PROGRAM = """
import ctypes, signal
import numba, numpy as np
from pointplace.base.ctrl_c import handled_by
from pointplace.engine.interrupt import Interrupt

send = ctypes.CDLL(None)["raise"]
send.argtypes, send.restype = [ctypes.c_int], ctypes.c_int
signal.signal(signal.SIGINT, signal.default_int_handler)

@numba.njit
def pair():
    send(2)
    return np.zeros(1), np.zeros(1, np.uint8)

try:
    with handled_by():
        one, other = pair()
except KeyboardInterrupt:
    print("raised")

interrupt = Interrupt()
with interrupt.caught(), interrupt.forcible():
    one, other = pair()
    print("asked")
    one, other = pair()
    print("not forced")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it takes `raise` from the process's own C library")
def test_ctrl_c_in_a_kernel_that_returns_arrays_does_not_crash():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (0, ["raised", "asked"])


WHILE_COMPILING = """
import signal
import numba
from numba.core import codegen
from pointplace.base.ctrl_c import as_a_command

hook = codegen.JITCodeLibrary._object_compiled_hook
codegen.JITCodeLibrary._object_compiled_hook = lambda *given: (signal.raise_signal(15), hook(*given))
try:
    with as_a_command():
        numba.njit(lambda: 1)()
except KeyboardInterrupt:
    print("raised")
"""


def test_a_signal_in_a_call_from_the_compiler_is_not_dropped():
    done = subprocess.run([sys.executable, "-c", WHILE_COMPILING], capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["raised"], "")
