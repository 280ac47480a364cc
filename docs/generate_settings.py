"""Writes docs/settings.md from the code. Run it after changing a setting: python docs/generate_settings.py

Types, defaults and meanings of the analysis settings come from their dataclasses and attribute docstrings.
The range of each number is found by asking the loader which values it takes.
"""

import ast
import inspect
import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, is_dataclass
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, get_args, get_type_hints

from breathwatch import InputError, Role, Settings
from breathwatch.config.configuration import BedConfiguration, load_configuration
from breathwatch.files.scoring.rules import ScoringRules
from breathwatch.monitor.alerts.alerts import AlertLimits

PAGE = Path(__file__).with_name("settings.md")
ANY_ROLE = "bed.channels.ROLE"

_INTRODUCTION = """\
# Settings

<!-- Written by docs/generate_settings.py. Change the docstrings or that script, and run it again. -->

Look up any key of the [TOML file](configuration.md) here. Each heading is a table of the file, and every key
is optional. In Python, the tables under `bed.settings` are the fields of `Settings`. [Methods](methods.md)
explains the measures that they govern.

A number's range is the one that holds while every other setting has its default. Where two settings bound
each other, the meaning or the [further limits](configuration.md#limits-of-the-settings) say so.
"""
_TYPES = {bool: "true or false", int: "whole number", float: "number", str: "text"}
_UNITS = {"_s": "seconds", "_hz": "Hz", "_beats": "beats", "bmi": "kg/m²", "spo2": "percent"}
_UNBOUNDED = 1e10  # Beyond every limit that a setting has.


@dataclass(frozen=True)
class Key:
    name: str
    kind: type | str
    """A Python type, or words for one that has no plain name."""
    meaning: str
    default: Any = None
    example: Any = None
    """A value that the loader takes, for a key without a default."""
    allowed: str = ""
    """For a key that is no number."""

    @property
    def value(self) -> Any:
        return self.example if self.default is None else self.default


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    keys: tuple[Key, ...]

    def dotted(self, key: Key) -> str:
        return f"{self.name}.{key.name}".lstrip(".")


# The tables that no documented dataclass describes. A test compares their keys with the loader's.
_FILE_TABLES = (
    Table(
        "",
        "These keys hold for all beds, and go above the file's first table.",
        (
            Key(
                "record",
                "path",
                "Folder for recordings, as `--record`. Unset, it is `~/breathwatch`.",
                example="nights",
                allowed="any folder",
            ),
            Key(
                "roll_over",
                "time of day",
                "Local time at which every bed [begins a new night](recording.md#nights) each day, as "
                "`--roll-over`. Unset, a night goes on until it is ended.",
                example="12:00",
                allowed='`"00:00"` to `"23:59"`',
            ),
            Key(
                "known_peers",
                "list of text",
                "Machines to ask directly for streams, as `--peer`. If you have an LSL configuration file of "
                "your own, list them there instead.",
                default=[],
                allowed="host names or addresses",
            ),
            Key(
                "mqtt",
                str,
                "The MQTT broker to which beds publish for [a ward](ward.md), as `--mqtt`. Unset, nothing is "
                "published.",
                example="mqtt://127.0.0.1",
                allowed="`mqtt://[USER@]HOST[:PORT]`, or `mqtts://`",
            ),
        ),
    ),
    Table(
        "scoring",
        "How to read what a [scoring file](scoring-files.md) leaves open.",
        (
            Key(
                "terms",
                "table of text",
                'Your scorers\' own terms and what each means, such as `4 = "R"` or `"Resp 1" = '
                '"obstructive_apnea"`. Upper and lower case are alike in a term.',
                default={},
                allowed="`W`, `N1`, `N2`, `N3`, `R`, `unscored`, `obstructive_apnea`, `central_apnea`, "
                "`mixed_apnea`, `apnea`, `hypopnea`, `desaturation`, `arousal` or `ignore`",
            ),
            Key(
                "epoch_s",
                float,
                "Length of an epoch where the file does not say; unset, it is 30 s. Setting it also accepts "
                "a hypnogram whose length is not the recording's.",
                example=30.0,
            ),
            Key("shift_s", float, "Time added to every onset in the scoring files.", ScoringRules().shift_s),
            Key(
                "times",
                str,
                "Whether HH:MM:SS is a time of day, or counts from the recording's start. Unset, it is "
                "inferred, and a file that fits both ways is refused.",
                example="clock",
                allowed='`"clock"` or `"elapsed"`',
            ),
            Key(
                "decimal_mark",
                str,
                "How to read a number such as `1,230`. Unset, the file's other numbers must show it.",
                example=".",
                allowed='`"."` or `","`',
            ),
        ),
    ),
    Table(
        "bed",
        "One bed. Repeat the table to watch several beds in one process; each then needs a name and streams "
        "of its own. The tables below belong to the `[[bed]]` above them.",
        (
            Key(
                "name",
                str,
                "The bed's name on the page, in file names and in messages, as `--bed`.",
                BedConfiguration().name,
                allowed="1 to 80 printable characters",
            ),
            Key(
                "streams",
                "list of text",
                "The LSL streams to take, as `--stream`. With none, the bed takes the one device in sight.",
                default=[],
                allowed="[names or source IDs](devices.md)",
            ),
            Key(
                "bmi",
                float,
                "The patient's body mass index, as `--bmi`. It replaces `bed.settings.bmi`.",
                example=25.0,
            ),
            Key(
                "model",
                "path",
                "Weights of the [apnea network](methods.md#bispectrum), as `--model`. Unset, there is no "
                "`apnea_probability`.",
                allowed="a file that `train` wrote",
            ),
        ),
    ),
    Table(
        ANY_ROLE,
        f"Which channel has a [role](devices.md#channel-roles): {', '.join(f'`{role}`' for role in Role)}. "
        'A role that is left out is guessed. Under `[bed.channels]`, `chest = "AUX 1"` is short for a table '
        "with only `channel`, and `eeg` also takes a list of candidates, best first.",
        (
            Key(
                "channel",
                str,
                "The channel, as in `--channel`. Unset, the other keys apply to the guessed channel.",
                example="C4",
                allowed="a label, `#INDEX`, `STREAM#INDEX`, `A-B` or `none`",
            ),
            Key(
                "minus",
                str,
                "A second channel of the same rate to subtract, such as a reference electrode.",
                example="M1",
                allowed="a label or an index",
            ),
            Key(
                "inverted",
                bool,
                "Turns a breathing signal upside down, for a sensor on which inspiration goes down. Unset, a "
                "cannula or flow meter is turned if it runs against both belts.",
                example=True,
            ),
            Key(
                "litres_per_unit",
                float,
                "Calibrates a breathing sensor: the litres (for flow, litres a second) in one unit of its "
                "signal.",
                example=1.0,
            ),
        ),
    ),
    Table(
        "bed.alerts",
        "When the patient's breathing raises an [alert](page.md#alerts). The page can change these limits.",
        (
            Key(
                "long_apnea_s",
                float,
                "An apnea raises an alert once it has lasted this long. Those of ordinary Cheyne-Stokes "
                "breathing are shorter than the default.",
                AlertLimits().long_apnea_s,
            ),
            Key(
                "low_spo2",
                float,
                "SpO2 raises an alert once it has stayed under this for 5 s.",
                AlertLimits().low_spo2,
            ),
            Key(
                "periodic_breathing",
                bool,
                "Whether the start of an episode of periodic breathing raises an alert.",
                AlertLimits().periodic_breathing,
            ),
        ),
    ),
)


def _docstrings(owner: type) -> dict[str, str]:
    """By field, the string that follows it in a dataclass's source."""
    (definition,) = ast.parse(inspect.getsource(owner)).body
    found = {}
    for pair in pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = " ".join(text.split())
    return found


def _analysis_tables(name: str, meaning: str, defaults: Any) -> Iterator[Table]:
    meanings, hints = _docstrings(type(defaults)), get_type_hints(type(defaults))
    keys: list[Key] = []
    inner: list[Table] = []
    for field in fields(defaults):
        default, text = getattr(defaults, field.name), meanings.get(field.name, "")
        kind = (*get_args(hints[field.name]), hints[field.name])[0]
        if is_dataclass(default):
            inner += _analysis_tables(f"{name}.{field.name}", text, default)
        elif is_dataclass(kind):
            keys.append(Key(field.name, "table", text, allowed="[weights](formats.md#network-weights)"))
        else:
            keys.append(Key(field.name, kind, text, default, example={"bmi": 25.0}.get(field.name)))
    yield Table(name, meaning, tuple(keys))
    yield from inner


def tables() -> list[Table]:
    meaning = "The analysis settings. A recording stores them, and `summary.json` shows those that were used."
    return [*_FILE_TABLES, *_analysis_tables("bed.settings", meaning, Settings())]


def toml_with(dotted: str, value: Any) -> str:
    """A file that sets one key."""
    line = f"{dotted.removeprefix('bed.').replace('ROLE', Role.FLOW)} = {json.dumps(value)}\n"
    return f"[[bed]]\n{line}" if dotted.startswith("bed.") else f"{line}[[bed]]\n"


def _edge(accepts: Callable[[float], bool], inside: float, outside: float, step: float) -> float:
    """Where accepted values end, by bisection: on multiples of `step`, or to ten digits if that is 0."""
    while abs(outside - inside) > (step or max(1e-14, 1e-12 * abs(inside))):
        middle = (inside + outside) / 2
        middle = middle // step * step if step else middle
        inside, outside = (middle, outside) if accepts(middle) else (inside, middle)
    return float(f"{round(inside, 13):.10g}") + 0.0


def _range(dotted: str, key: Key, file: Path) -> str:
    def accepts(number: float) -> bool:
        file.write_text(toml_with(dotted, int(number) if key.kind is int else number), encoding="utf-8")
        try:
            load_configuration(file)
        except InputError:
            return False
        return True

    def moves_by(change: float) -> bool:
        return accepts(key.value + change) or accepts(key.value - change)

    step = 1 if key.kind is int else 0 if moves_by(1e-4) else 0.5 if moves_by(0.5) else 1
    words = []
    for far, closed, open_ in ((-_UNBOUNDED, "from", "above"), (_UNBOUNDED, "up to", "under")):
        if not accepts(far):
            edge = _edge(accepts, key.value, far, step)
            words.append(f"{closed if accepts(edge) else open_} {edge:,.10g}")
    if step and key.kind is float:
        words.append(f"in steps of {step:g}")
    text = re.sub(r"^(from \S+), up to", r"\1 to", ", ".join(words))
    return re.sub(r"^from (\S+)$", r"\1 or more", text) or "any"


def _row(table: Table, key: Key, file: Path) -> str:
    kind = key.kind if isinstance(key.kind, str) else _TYPES[key.kind]
    unit = next((f" ({unit})" for ending, unit in _UNITS.items() if key.name.endswith(ending)), "")
    default = "unset" if key.default is None else f"`{json.dumps(key.default).removesuffix('.0')}`"
    allowed = _range(table.dotted(key), key, file) if key.kind in (int, float) else key.allowed or "either"
    return f"| `{key.name}` | {kind}{unit} | {default} | {allowed} | {key.meaning} |"


def page() -> str:
    lines = [_INTRODUCTION]
    titles: dict[tuple[str, ...], str] = {}  # By rows, the first table that had them.
    with TemporaryDirectory() as folder:
        for table in tables():
            title = {"": "Top level", "bed": "`[[bed]]`"}.get(table.name, f"`[{table.name}]`")
            lines += [f"## {title}\n", f"{table.meaning}\n"]
            rows = tuple(_row(table, key, Path(folder, "bed.toml")) for key in table.keys)
            if rows in titles:
                lines += [f"Its keys, defaults and ranges are those of {titles[rows]}.\n"]
            elif rows:
                titles[rows] = title
                lines += ["| Key | Type | Default | Allowed | Meaning |", "|---|---|---|---|---|", *rows, ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
