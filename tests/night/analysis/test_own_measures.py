from importlib.metadata import EntryPoint

from breathwatch import CustomMeasure, Role
from breathwatch.night.night import Night
from breathwatch.pipeline.custom import plugins as custom


class Counting(CustomMeasure):
    name = "counting"
    role = Role.FLOW


def test_each_night_has_its_own_instance_of_a_measure(monkeypatch):
    entry = EntryPoint("counting", f"{__name__}:Counting", custom.ENTRY_POINT)
    monkeypatch.setattr(custom, "_entries", lambda: (entry,))
    (one,) = Night("one").custom
    (other,) = Night("other").custom
    assert isinstance(one, Counting) and one is not other
