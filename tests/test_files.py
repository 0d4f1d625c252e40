import errno
import subprocess
import sys

import pytest

from wand_jax.files import claimed, replacing

HOLD = """
import pathlib, sys
from wand_jax.files import claimed, replacing
path = pathlib.Path(sys.argv[1])
with claimed(path), replacing(path) as temporary:
    temporary.write_text("half")
    print("held", flush=True)
    input()
"""


def test_a_claim_holds_against_others_until_its_run_is_killed(tmp_path):
    path, pipes = tmp_path / "run.npz", dict(stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", HOLD, path], **pipes) as first:
        assert first.stdout.readline().strip() == b"held"
        for _ in range(2):  # a refusal takes nothing from the holder
            with pytest.raises(OSError, match=r"Another run is writing .*run\.npz"), claimed(path):
                pass
        assert len(list(tmp_path.iterdir())) == 2
        first.kill()
    with claimed(path), claimed(tmp_path / "other.npz"):
        pass
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("earlier", "safe"), [(["old"], "is unchanged"), ([], "No part of it")])
def test_a_failed_write_names_the_file_and_what_is_left(earlier, safe, tmp_path):
    path = tmp_path / "table.csv"
    for text in earlier:
        path.write_text(text)
    with pytest.raises(OSError, match=safe) as caught, replacing(path) as temporary:
        temporary.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert str(caught.value).startswith(f"{path} was not written: No space left on device.")
    assert caught.value.errno == errno.ENOSPC
    assert [file.read_text() for file in tmp_path.iterdir()] == earlier
