"""Sending a runner to another process, in which the user's generators must give other noise."""

import io
import os
import pickle
import socket
from typing import Any

import cloudpickle

from partx.base.errors import InputError
from sbtg.evaluation.runner import Runner
from sbtg.support.generators import Generator, generator_in, shared_generator, shared_generators


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """It notes the generators that it copies."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.generators: list[Generator] = []

    def reducer_override(self, thing: Any) -> Any:
        if generator_in(thing) is thing and thing is not None:
            for index, shared in enumerate(shared_generators()):
                if thing is shared:  # as after `from random import gauss`
                    return shared_generator, (index,)
            self.generators.append(thing)
        return super().reducer_override(thing)


def pack(thing: Any, alone: bool = False) -> bytes:
    """Code from a script, a notebook or a loaded file travels by value. It is never stored.

    `alone` says that no two workers will simulate at the same time.
    """
    file = io.BytesIO()
    pickler = _Pickler(file)
    try:
        pickler.dump(thing)
        pickler.dump((list(pickler.generators), this_process(), alone))
    except Exception as error:
        raise InputError(
            f"The system cannot be sent to a worker ({error}). Create any files, locks and "
            "connections in a setup=... or inside the simulation, or use one worker and no timeout."
        ) from None
    return file.getvalue()


def unpack(packed: bytes) -> Runner:
    unpickler = pickle.Unpickler(io.BytesIO(packed))
    runner: Runner = unpickler.load()
    copied, sender, alone = unpickler.load()
    if not alone:
        runner.simulator.on_worker()
    runner.arrive(copied, elsewhere=sender != this_process())
    return runner


def this_process() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"
