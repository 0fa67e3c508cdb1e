from conftest import DATA, counterplan


def test_the_report_of_324_sectors_is_small(tmp_path):
    assert counterplan("solve", DATA / "models/ken-18.mps.gz", "--out", tmp_path)["sectors"] == 324
    assert 100_000 < (tmp_path / "report.html").stat().st_size < 3_000_000
