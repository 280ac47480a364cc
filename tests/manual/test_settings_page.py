"""The reference of the settings is what the code gives, and agrees with the loader."""

import runpy
from types import SimpleNamespace

import pytest

from breathwatch import InputError, Role
from breathwatch.config.configuration import load_configuration
from support.manual import ROOT, text_of

generator = SimpleNamespace(**runpy.run_path(str(ROOT / "docs" / "generate_settings.py")))
TABLES = generator.tables()
KEYS = {table.dotted(key): key for table in TABLES for key in table.keys}


@pytest.fixture
def load(tmp_path):
    def loaded(text):
        (tmp_path / "bed.toml").write_text(text, encoding="utf-8")
        return load_configuration(tmp_path / "bed.toml")

    return loaded


def test_the_page_is_not_stale():
    assert text_of("settings.md") == generator.page(), "run: python docs/generate_settings.py"


def test_every_setting_has_a_description():
    described = {**KEYS, **{table.name: table for table in TABLES}}
    assert not [name for name, each in described.items() if not each.meaning], "add an attribute docstring"


@pytest.mark.parametrize("dotted", [dotted for dotted, key in KEYS.items() if key.value is not None])
def test_a_listed_default_changes_nothing_and_an_example_is_accepted(dotted, load):
    loaded = load(generator.toml_with(dotted, KEYS[dotted].value))
    assert (loaded == load("[[bed]]\n")) == (KEYS[dotted].default is not None)


@pytest.mark.parametrize("table", [*(table.name for table in TABLES), "bed.channels"])
def test_a_table_lists_the_keys_that_the_loader_offers(table, load):
    prefix = f"{table}.".lstrip(".")
    with pytest.raises(InputError, match="use one of") as refusal:
        load(generator.toml_with(prefix + "0000", 1))
    listed = {name.removeprefix(prefix).split(".")[0] for name in KEYS if name.startswith(prefix)}
    assert set(str(refusal.value).split("use one of ")[1].split(", ")) == (
        set(Role) if listed == {"ROLE"} else listed
    )
