import subprocess
import sys

AT_THE_THREAD = """
import os, sys, threading
from heatnet_ca.runtime.worker import serve

def start(thread):
    print({"numpy", "scipy.linalg", "casadi"} <= sys.modules.keys(), os.read(0, 9), file=sys.stderr)
    sys.exit()

threading.Thread.start = start
serve()
"""


def test_a_worker_imports_and_frees_stdin_before_a_thread_waits_for_calls():
    done = subprocess.run(
        [sys.executable, "-c", AT_THE_THREAD], input="a call", capture_output=True, text=True
    )
    assert done.stderr == "True b''\n"
