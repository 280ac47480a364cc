import json

import numpy as np

from breathwatch.files.tables import to_json, write_rows


def test_text_that_looks_like_a_formula_stays_text(tmp_path):
    write_rows(tmp_path / "t.csv", ["n", "note"], [(-1.0, "=1+1"), (np.nan, 'a,"b"')])
    assert (tmp_path / "t.csv").read_text() == 'n,note\n-1.0,\'=1+1\n,"a,""b"""\n'


def test_json_is_strict():
    value = {"a": np.float32("nan"), "b": np.arange(2), "c": (np.inf, np.int64(3))}
    assert json.loads(to_json(value)) == {"a": None, "b": [0, 1], "c": [None, 3]}
