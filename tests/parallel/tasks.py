"""Tasks for other processes, which must be able to import them."""

import os
import time
from pathlib import Path


def act(task, clock):
    action, argument = task
    if action == "die" or (action == "die once" and not Path(argument).exists()):
        Path(argument).touch()
        os._exit(3)
    if action == "raise":
        raise KeyError(argument)
    if action == "hang":
        time.sleep(600)
    while action == "wait" and not clock.expired:
        time.sleep(0.01)
    print("noise, as from a solver")
    return argument, os.getpid()
