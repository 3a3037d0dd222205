"""A Python process that runs calls for its parent, one at a time.

`multiprocessing` would import the user's script again, which needs a `__main__` guard, and its pools lose
every running task when one worker dies. A fresh interpreter behind two pipes has neither fault.
"""

import importlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any, BinaryIO

INTERRUPT = "interrupt"


class WorkerDiedError(RuntimeError):
    """The process ended in the middle of a call."""


class Worker:
    """The parent's handle on one worker process."""

    def __init__(self) -> None:
        one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**one_thread, **os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C reaches the parent alone, which passes it on
        )
        self._sending = threading.Lock()

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Return `function(*arguments, interruption)`, where `interruption` is the event `interrupt` sets."""
        assert self._process.stdout
        self._send(pickle.dumps((function, arguments)))
        try:
            value, error = pickle.load(self._process.stdout)
        except (EOFError, ValueError, pickle.UnpicklingError):
            self._process.kill()
            raise WorkerDiedError(f"the worker ended with exit code {self._process.wait()}") from None
        if error:
            raise error
        return value

    def interrupt(self) -> None:
        # The pipe may be full until the worker has started, and the caller must not wait for that.
        threading.Thread(target=self._send, args=[INTERRUPT], daemon=True).start()

    def stop(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:  # closes the pipes and waits
            pass

    def _send(self, message: bytes | str) -> None:
        assert self._process.stdin
        with self._sending, suppress(OSError, ValueError):  # a death shows when the answer is read
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()


def serve() -> None:
    """The worker's end."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not land among the answers
    # On Windows, loading a compiled library can hang while a thread waits on stdin (numpy#24290).
    # So these are imported before the thread starts, and those that a task loads find another stdin.
    messages = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    for library in ("numpy", "scipy.linalg", "scipy.sparse.linalg", "casadi", "highspy"):
        importlib.import_module(library)
    calls: queue.SimpleQueue[tuple[bytes, threading.Event]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[messages, calls], daemon=True).start()
    while True:
        call, interruption = calls.get()
        try:
            function, arguments = pickle.loads(call)
            answer = pickle.dumps((function(*arguments, interruption), None))
        except Exception as error:
            error.add_note(f"In a worker process:\n{traceback.format_exc()}")
            answer = pickle.dumps((None, error))
        answers.write(answer)
        answers.flush()


def _listen(messages: BinaryIO, calls: queue.SimpleQueue[tuple[bytes, threading.Event]]) -> None:
    interruption = threading.Event()
    try:
        while True:
            message = pickle.load(messages)
            if message == INTERRUPT:
                interruption.set()
            else:
                interruption = threading.Event()
                calls.put((message, interruption))
    finally:
        os._exit(0)  # the parent is gone, so nobody waits for the answer
