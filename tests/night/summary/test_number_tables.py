import numpy as np

from breathwatch.night.summary.number_tables import write_numbers


def test_no_value_is_an_empty_cell(tmp_path):
    columns = [np.arange(4) / 2, np.array([np.nan, 1.5, 1.5, -np.inf])]
    write_numbers(tmp_path / "t.csv", ["time_s", "x"], [columns, [column[:0] for column in columns]])
    assert (tmp_path / "t.csv").read_text() == "time_s,x\n0.000,\n0.500,1.5\n1.000,1.5\n1.500,\n"


def test_numbers_are_written_as_python_formats_them(tmp_path):
    random = np.random.default_rng(0)
    edges = [
        0,
        1,
        1e5,
        999_999.4,
        999_999.6,
        1e6,
        1e-4,
        9.999996e-5,
        1e-5,
        1e100,
        1.7e308,
        100.0625,
        100.1875,
    ]
    wide = random.normal(size=20_000) * 10.0 ** random.integers(-30, 30, 20_000)
    values = np.concatenate([edges, wide, wide.astype(np.float32), np.arange(5000) / 128])
    time_s = np.arange(len(values)) * 1001 / 128
    write_numbers(tmp_path / "t.csv", ["time_s", "x"], [[time_s, values]])
    expected = [f"{at:.3f},{value:.6g}" for at, value in zip(time_s, values, strict=True)]
    assert (tmp_path / "t.csv").read_text().splitlines()[1:] == expected
