"""A function's digest is the same in every run of its script, and changes with whatever the function uses."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from gnuradio.irsofdma.studies.fingerprint import fingerprint

FILES = {
    "script.py": """
import dataclasses, enum, functools
import numpy as np
import table
from helpers import helper
from gnuradio.irsofdma.studies.fingerprint import fingerprint

class Mode(enum.Enum):
    FAST = "fast"

@functools.lru_cache
def cached(n):
    return 11 if n < 1 else cached(n - 1)

@dataclasses.dataclass
class Mine:
    weight: float
    def __call__(self, design, received, noise_var):
        import late
        known = design.scheme in {"siuce", "seuce", "other"} and Mode.FAST
        return np.sum([12 * x for x in received]) * helper() * cached(2) * table.GAIN * late.GAIN * known

print(fingerprint(Mine(13.0)))
""",
    "helpers.py": "def helper():\n    return 14\n",
    "table.py": "GAIN = 15\n",
    "late.py": "GAIN = 16\n",
}


def digest(folder, old="", new="", seed="1"):
    for name, text in FILES.items():
        (folder / name).write_text(text.replace(old, new))
    command, environment = [sys.executable, "-B", "script.py"], {**os.environ, "PYTHONHASHSEED": seed}
    return subprocess.check_output(command, cwd=folder, env=environment, timeout=100)


def test_another_run_has_the_same_digest_even_with_more_lines(tmp_path):
    assert digest(tmp_path) == digest(tmp_path, "class Mode", "unused = 1\n\nclass Mode", seed="2")


def test_every_edit_gives_another_digest(tmp_path):
    edits = [("", ""), ('"other"', '"more"'), ('"fast"', '"slow"')]
    edits += [(str(number), "99") for number in range(11, 17)]
    assert len({digest(tmp_path, *edit) for edit in edits}) == len(edits)


def test_another_version_of_a_package_gives_another_digest(monkeypatch):
    def mine(design, received, noise_var):
        return np.conj(received)

    before = fingerprint(mine)
    assert fingerprint(mine) == before
    monkeypatch.setattr(np, "__version__", "99")
    assert fingerprint(mine) != before


@pytest.mark.parametrize("state", [threading.Lock(), (number for number in ())])
def test_what_cannot_be_compared_is_never_the_same(state):
    def mine(design, received, noise_var):
        return state

    assert fingerprint(mine) != fingerprint(mine)
