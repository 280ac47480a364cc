"""The TOML file that describes one or more beds."""

import logging
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from breathwatch.config.typed_tables import built, table_of, typed
from breathwatch.config.weights import load_network
from breathwatch.files.scoring.rules import NO_RULES, ScoringRules
from breathwatch.files.text import read_text, unfenced
from breathwatch.monitor.alerts.alerts import AlertLimits
from breathwatch.monitor.schedule.roll_over import parse_roll_over
from breathwatch.pipeline.settings.changes import RETIRED
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.runtime.errors import InputError
from breathwatch.stream.role import Role
from breathwatch.stream.roles.assignment import Choice

if TYPE_CHECKING:
    from breathwatch.monitor.bed.bed import Bed

log = logging.getLogger(__name__)

_LONGEST_NAME = 80
_STRING_OR_ODD_SPACE = re.compile(
    r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)|[\u00a0\u2000-\u200b\u202f\u3000]"""
)


@dataclass(frozen=True, kw_only=True)
class BedConfiguration:
    name: str = "bed"
    streams: tuple[str, ...] = ()
    choices: tuple[Choice, ...] = ()
    settings: Settings = field(default_factory=Settings)
    alerts: AlertLimits = field(default_factory=AlertLimits)
    scoring: ScoringRules = NO_RULES
    model: Path | None = None
    """The file from which the network in `settings` came."""
    stage: bool = False
    """Whether sleep is staged automatically."""

    def __post_init__(self) -> None:
        if not (
            self.name.strip()
            and not re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", self.name)
            and len(self.name) <= _LONGEST_NAME
        ):
            raise InputError(
                f"{self.name!r} cannot name a bed: give 1 to {_LONGEST_NAME} printable characters"
            )

    def bed(self) -> "Bed":
        from breathwatch.monitor.bed.bed import Bed  # `analyze` starts sooner without it.

        bed = Bed(
            self.name, choices=self.choices, settings=self.settings, limits=self.alerts, stage=self.stage
        )
        bed.night.use_terms(self.scoring)
        return bed

    def overridden(self, choices: tuple[Choice, ...]) -> "BedConfiguration":
        """Choices on the command line replace the file's for the same roles."""
        roles = {choice.role for choice in choices}
        return replace(self, choices=(*(each for each in self.choices if each.role not in roles), *choices))


@dataclass(frozen=True, kw_only=True)
class Configuration:
    beds: tuple[BedConfiguration, ...] = (BedConfiguration(),)
    record: Path | None = None
    roll_over: time | None = None
    known_peers: tuple[str, ...] = ()
    mqtt: str | None = None
    scoring: ScoringRules = NO_RULES
    describes_beds: bool = False
    """False without a file, and for one that has only `[scoring]`."""

    def bed(self, name: str | None) -> BedConfiguration:
        """The bed of that name; the only bed, under any name."""
        if len(self.beds) == 1:
            if name is not None:
                return replace(self.beds[0], name=name)
            return self.beds[0]
        found = [bed for bed in self.beds if bed.name == _as_typed(name or "")]
        if found:
            return found[0]
        raise InputError(
            f"the file has several beds: choose with --bed from {', '.join(bed.name for bed in self.beds)}"
        )


@dataclass(frozen=True, kw_only=True)
class _Sensor:
    channel: str | None = None
    minus: str | None = None
    inverted: bool | None = None
    litres_per_unit: float | None = None

    def __post_init__(self) -> None:
        if self.litres_per_unit is not None and not self.litres_per_unit > 0:
            raise ValueError("litres_per_unit must be above 0; set inverted = true to turn a sensor round")


def default_folder() -> Path:
    """Where nights are recorded, unless the user names a folder."""
    return Path.home() / "breathwatch"


def _without_comment(found: re.Match[str]) -> str:
    if found[0].startswith("#"):
        return ""
    return found[0]


def _as_list(value: object) -> list[object]:
    if isinstance(value, list):
        return value
    return [value]


def load_configuration(path: Path | None) -> Configuration:
    """Paths in the file are relative to it."""
    if path is None:
        return Configuration()
    # An unknown code page does no harm in a comment. Anywhere else, the strict reading refuses it.
    text = unfenced(read_text(path, fallback="utf-8"))
    if "\ufffd" in _STRING_OR_ODD_SPACE.sub(_without_comment, text):
        read_text(path)
    text = _STRING_OR_ODD_SPACE.sub(lambda found: found[1] or " ", text)
    try:
        return _configuration(tomllib.loads(text), path.parent)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}; text goes in straight quotes") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _configuration(document: Mapping[str, Any], folder: Path) -> Configuration:
    table = table_of(document, ("bed", "record", "roll_over", "known_peers", "mqtt", "scoring"), "")
    scoring = _scoring(table.get("scoring", {}))
    beds = tuple(_bed(each, folder) for each in _as_list(table.get("bed", [])))
    if not beds and "scoring" not in table:
        raise InputError(
            "it describes no bed: add a [[bed]] table, or write a starter with `breathwatch streams --write`"
        )
    if len({bed.name for bed in beds}) < len(beds):
        raise InputError("two beds have the same name: give each its own")
    streams = [name for bed in beds for name in set(bed.streams)]
    if len(beds) > 1 and (len(set(streams)) < len(streams) or not all(bed.streams for bed in beds)):
        raise InputError("with several beds, each must name streams of its own")
    return Configuration(
        beds=tuple(replace(bed, scoring=scoring) for bed in beds or [BedConfiguration()]),
        describes_beds=bool(beds),
        scoring=scoring,
        record=_path(table, "record", folder, ""),
        roll_over=_roll_over(table),
        mqtt=typed(str | None, table.get("mqtt"), "mqtt"),
        known_peers=typed(tuple[str, ...], table.get("known_peers", []), "known_peers"),
    )


def _roll_over(table: Mapping[str, Any]) -> time | None:
    if "roll_over" not in table:
        return None
    return parse_roll_over(str(table["roll_over"]), "roll_over")


def _as_typed(name: str) -> str:
    """With accents and spaces as a keyboard gives them."""
    return unicodedata.normalize("NFC", name).replace("\u00a0", " ")


def _scoring(value: object) -> ScoringRules:
    table = dict(table_of(value, [each.name for each in fields(ScoringRules)], "scoring."))
    terms = table.get("terms", {})
    if not isinstance(terms, Mapping):
        raise InputError(f"scoring.terms must be a table, not {terms!r}")
    table["terms"] = [[term, typed(str, meant, f"scoring.terms.{term}")] for term, meant in terms.items()]
    return built(ScoringRules, table, "scoring.")


def _path(table: Mapping[str, Any], key: str, folder: Path, where: str) -> Path | None:
    if key not in table:
        return None
    text = typed(str, table[key], where + key)
    if not text or not text.isprintable():
        raise InputError(f"{where}{key} is {text!r}, which is no path: put a Windows path in single quotes")
    return folder / Path(text).expanduser()


def _bed(value: object, folder: Path) -> BedConfiguration:
    table = table_of(value, ("name", "streams", "bmi", "model", "channels", "alerts", "settings"), "bed.")
    settings = built(Settings, _without_retired(table.get("settings", {})), "bed.settings.")
    model = _path(table, "model", folder, "bed.")
    return BedConfiguration(
        name=_as_typed(typed(str, table.get("name", "bed"), "bed.name")),
        streams=typed(tuple[str, ...], table.get("streams", []), "bed.streams"),
        alerts=built(AlertLimits, table.get("alerts", {}), "bed.alerts."),
        model=model,
        choices=_choices(table.get("channels", {})),
        settings=with_patient(settings, typed(float | None, table.get("bmi"), "bed.bmi"), model),
    )


def _without_retired(value: object, where: str = "") -> object:
    if not isinstance(value, Mapping):
        return value
    kept = {}
    for key, item in value.items():
        name = where + key
        if name in RETIRED:
            log.warning("bed.settings.%s is retired and has no effect: %s", name, RETIRED[name])
        else:
            kept[key] = _without_retired(item, f"{name}.")
    return kept


def _choices(value: object) -> tuple[Choice, ...]:
    choices = []
    for role, given in table_of(value, [role.value for role in Role], "bed.channels.").items():
        for each in _as_list(given):
            keys = each if isinstance(each, Mapping) else {"channel": each}
            choices.append(Choice(role=Role(role), **vars(built(_Sensor, keys, f"bed.channels.{role}."))))
    return tuple(choices)


def with_patient(settings: Settings, bmi: float | None, model: Path | None) -> Settings:
    """Settings with a BMI and a trained network, where those are given."""
    if model:
        settings = replace(settings, eeg=replace(settings.eeg, network=load_network(model)))
    if bmi is None:
        return settings
    try:
        return replace(settings, bmi=bmi)
    except ValueError as error:
        raise InputError(str(error)) from None
