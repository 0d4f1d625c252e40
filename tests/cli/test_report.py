import json

import pytest

from tests.constructed import planted
from wand_jax.cli import main


def test_the_report_is_rebuilt_from_the_saved_file(tmp_path, capsys):
    planted(num_rankers=9).save(tmp_path / "posterior.nc")
    assert main(["report", str(tmp_path / "posterior.nc"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["num_groups"]["2"] == 1
    assert main(["report", str(tmp_path)]) == 2
    assert "--overwrite" in capsys.readouterr().err

    assert main(["report", str(tmp_path), "--out", str(tmp_path / "again")]) == 0
    # All but the workbook, which is dated.
    rebuilt = {path.name: path.read_bytes() for path in (tmp_path / "again").glob("*[!x]")}
    assert "report.html" in rebuilt
    assert rebuilt == {name: (tmp_path / name).read_bytes() for name in rebuilt}


@pytest.mark.parametrize(("name", "words"), [("none.nc", "no file"), ("a.csv", "not a posterior")])
def test_the_wrong_file_gets_a_plain_message(name, words, tmp_path, capsys):
    (tmp_path / "a.csv").write_text("tea,coffee\n")
    assert main(["report", str(tmp_path / name)]) == 2
    assert words in capsys.readouterr().err
