import pytest

from pcm_tes.cli import main


@pytest.mark.slow
def test_the_papers_figures_are_redrawn_and_its_numbers_met(tmp_path, capsys):
    assert main(["paper", "--out", str(tmp_path)]) == 0
    rows = {line[:42].strip(): line[42:].split() for line in capsys.readouterr().out.splitlines()}
    assert float(rows["full cycles: largest SOC difference"][0]) <= 0.05
    assert float(rows["partial cycles: largest SOC difference"][0]) == pytest.approx(0.25, abs=0.01)
    assert float(rows["time to freeze, MB, s"][0]) == pytest.approx(3280, abs=10)
    assert [path.read_bytes()[1:4] for path in tmp_path.iterdir()] == [b"PNG"] * 3
