"""Compile kernels once for each installation, in background processes, and keep the machine code on disk.

The compiler cannot be interrupted. In a process of its own it holds up no time limit, and what it finishes
after its caller has ended still serves the next call.
"""

import functools
import gc
import getpass
import hashlib
import inspect
import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite.binding
import numba
from filelock import FileLock

from heatnet_ca.bounds.kernels.jit import OPTIONS, Function
from heatnet_ca.bounds.kernels.one_pass import skip_inner_passes
from heatnet_ca.runtime.clock import Clock

Calls = Mapping[Callable[..., Any], tuple[Any, ...]]  # functions, each with arguments of its usual types
Task = tuple[Callable[..., Any], tuple[Any, ...]]  # a function, and numba's names for those types

UNUSED_FOR_S = 30 * 24 * 3600  # machine code of other versions is deleted after this long
_compilers: dict[Task, subprocess.Popen[bytes]] = {}
_started: dict[Task, float] = {}


class MachineCode:
    """The machine code for some calls. Creating this starts to compile what the cache lacks."""

    def __init__(self, calls: Calls) -> None:
        self._tasks = [(function, tuple(map(numba.typeof, given))) for function, given in calls.items()]
        for task in self._tasks:
            if not _is_cached(task) and task not in _compilers:
                _compilers[task], _started[task] = _start_compiler(task), time.monotonic()

    @property
    def ready(self) -> bool:
        """Whether `compiled` will load the functions rather than compile them."""
        return all(map(_is_cached, self._tasks))

    @property
    def compiling(self) -> bool:
        """If this is False and the code is not ready, the compiler has failed."""
        running = (task for task in self._tasks if task in _compilers and _compilers[task].poll() is None)
        return not all(map(_is_cached, running))

    @property
    def compiling_for_s(self) -> float:
        now = time.monotonic()
        return now - min(_started.get(task, now) for task in self._tasks)

    @property
    def log(self) -> Path:
        """What the compiler said about the first kernel that is not ready."""
        return _folder(min(self._tasks, key=_is_cached)[0]) / "compiler.log"

    def wait(self, clock: Clock) -> bool:
        while self.compiling and not clock.expired:
            time.sleep(0.05)
        return self.ready


@functools.cache
def compiled(function: Function) -> Function:
    """A kernel as Python calls it. It releases the GIL."""
    # numba ties its cache to the path and date of a function's file. An empty stand-in in the folder, whose
    # name already covers all sources, lets reinstalled and copied packages share the machine code.
    stand_in = _folder(function) / "kernel.py"
    os.close(os.open(stand_in, os.O_CREAT | os.O_WRONLY, 0o600))
    entry = FunctionType(function.__code__.replace(co_filename=str(stand_in)), function.__globals__)
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(_folder(function))
    try:
        return numba.njit(cache=True, **OPTIONS)(entry)  # type: ignore[call-overload]
    finally:
        config.CACHE_DIR = usual


def _is_cached(task: Task) -> bool:
    return bool(getattr(numba.config, "DISABLE_JIT", False)) or _marker(task).exists()


@functools.cache
def _marker(task: Task) -> Path:
    function, signature = task
    return _folder(function) / f"ready-{hashlib.sha256(str(signature).encode()).hexdigest()[:16]}"


def _start_compiler(task: Task) -> subprocess.Popen[bytes]:
    with tempfile.TemporaryFile() as message, open(_folder(task[0]) / "compiler.log", "ab") as log:
        pickle.dump(task, message)
        message.seek(0)
        return subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=message,
            stdout=log,
            stderr=log,
            env={
                **os.environ,
                "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
                "HEATNET_CACHE": str(cache_root()),
            },
            start_new_session=True,
        )


def serve() -> None:
    """The compiler's end."""
    gc.disable()  # collecting takes a fifth of the time, and frees next to nothing
    task = function, signature = pickle.load(sys.stdin.buffer)
    with FileLock(_folder(function) / "lock"):  # another solve may be compiling the same
        tried = _marker(task).with_suffix(".tried")
        if not tried.exists():  # else an earlier attempt has failed, perhaps over this
            tried.touch()
            skip_inner_passes(function)
        compiled(function).compile(signature)
        _marker(task).touch()
    for other in cache_root().glob("kernel-*"):
        with suppress(OSError):
            if other.stat().st_mtime < time.time() - UNUSED_FOR_S:
                shutil.rmtree(other)


@functools.cache
def _folder(function: Callable[..., Any]) -> Path:
    """Named by all that the code depends on. numba alone would miss a change in another file."""
    machine = (llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten())
    digest = hashlib.sha256(repr((sys.version, numba.__version__, machine)).encode())
    for _, source in sorted(_sources(function.__module__, {}).items()):
        digest.update(source)
    folder = cache_root() / f"kernel-{function.__name__}-{digest.hexdigest()[:16]}"
    folder.mkdir(exist_ok=True)
    with suppress(OSError):
        os.utime(folder)
    return folder


def _sources(module: str, found: dict[str, bytes]) -> dict[str, bytes]:
    """That of the module, and those of the bounds' modules that it imports, at any depth."""
    if module not in found:
        found[module] = Path(inspect.getfile(sys.modules[module])).read_bytes()
        for imported in re.findall(rb"^from (heatnet_ca\.bounds\S*) import", found[module], re.MULTILINE):
            _sources(imported.decode(), found)
    return found


@functools.cache
def cache_root() -> Path:
    """The first folder that can be written. It is never the package's own, which may be read-only."""
    chosen, platform = (
        os.environ.get("HEATNET_CACHE"),
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"),
    )
    candidates: list[Callable[[], Path]] = [
        lambda: Path(chosen) if chosen else Path(platform or Path.home() / ".cache") / "heatnet",
        lambda: Path(tempfile.gettempdir()) / f"heatnet-{getpass.getuser()}",
    ]
    for candidate in candidates:
        with suppress(OSError, RuntimeError, KeyError):
            folder = candidate().absolute()
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            if not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid():  # its contents are executed
                return folder
    return Path(tempfile.mkdtemp(prefix="heatnet-"))
