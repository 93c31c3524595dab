"""The real settings, with a gate before each part of a run, so that a test can stop a small run in its middle."""

import itertools
import json
import os
import time

from engine.parallel import Crew
from studies.settings import *  # noqa: F403
from studies.settings import HOME

_share, _begun = Crew.share, itertools.count(1)


def _gated_share(crew, work, items, stage):
    def gated(item):
        number = next(_begun)
        (HOME / f"worker-{os.getpid()}").touch()
        while number > (gate := json.loads((HOME / "gate").read_text()))["parts"]:
            if gate["listening"]:
                crew.check()
            time.sleep(0.05)
        time.sleep(gate["delay"])
        return work(item)

    return _share(crew, gated if crew.sharer else work, items, stage)


Crew.share = _gated_share
