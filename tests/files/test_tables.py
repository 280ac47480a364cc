import json

import numpy as np

from breathwatch.files.tables import to_json, write_numbers, write_rows


def test_no_value_is_an_empty_cell(tmp_path):
    columns = [np.arange(4) / 2, np.array([np.nan, 1.5, 1.5, -np.inf])]
    write_numbers(tmp_path / "t.csv", ["time_s", "x"], [columns, [column[:0] for column in columns]])
    assert (tmp_path / "t.csv").read_text() == "time_s,x\n0.000,\n0.500,1.5\n1.000,1.5\n1.500,\n"


def test_text_that_looks_like_a_formula_stays_text(tmp_path):
    write_rows(tmp_path / "t.csv", ["n", "note"], [(-1.0, "=1+1"), (np.nan, 'a,"b"')])
    assert (tmp_path / "t.csv").read_text() == 'n,note\n-1.0,\'=1+1\n,"a,""b"""\n'


def test_json_is_strict():
    value = {"a": np.float32("nan"), "b": np.arange(2), "c": (np.inf, np.int64(3))}
    assert json.loads(to_json(value)) == {"a": None, "b": [0, 1], "c": [None, 3]}
