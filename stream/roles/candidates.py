"""Every channel that could play a role, the likeliest first: labels propose, and signals decide."""

import re
from collections.abc import Collection, Mapping, Sequence

from breathwatch.stream.channels import Channel
from breathwatch.stream.role import Role
from breathwatch.stream.roles.electrodes import Electrodes
from breathwatch.stream.roles.guessing import NASAL, THERMAL, guess_role, litres_per_unit, words

Seen = Mapping[int, Role | None]
"""By channel, the role that its samples fit, or None if it is idle. The clearest come first."""

_FROM_BELTS = re.compile(r"rip ?flow|\bx ?flow|flow (rip|sum)|(belt|effort|sum) flow")
_FROM_A_BLOWER = re.compile(r"pap|\b[cv] ?flo|mask|\bvent|pneumotach|device|machine")
_ROOTED = re.compile(r"sqrt|squ?a?r?e?.?root|√|lineari[sz]")
_PROCESSED = re.compile(r"\b(fast|cal?|raw|b ?b|beat|avg|average\w*|filt\w*)\b")
_CELSIUS = re.compile(r"(°|deg ?)?c")


def is_from_a_blower(channel: Channel) -> bool:
    """Such a flow is all the air that the patient gets, while the mask is on."""
    return bool(_FROM_A_BLOWER.search(words(channel.label)))


def is_rooted(channel: Channel) -> bool:
    """Whether a cannula's header says that its pressure has been turned into flow."""
    described = " ".join([channel.label, channel.unit, channel.transducer]).lower()
    return bool(litres_per_unit(channel, Role.FLOW) or _ROOTED.search(described))


def is_from_belts(channel: Channel) -> bool:
    """Such a flow goes on through an obstruction, as the belts do."""
    return bool(_FROM_BELTS.search(words(channel.label)))


def _is_thermal(channel: Channel) -> bool:
    described = words(f"{channel.label} {channel.transducer}")
    return bool(THERMAL.search(described) or _CELSIUS.fullmatch(channel.unit.lower()))


def _may_be_a_cannula(channel: Channel, *, beside_thermistor: bool) -> bool:
    """A sensor in the nose alone is a cannula, and so is a second airflow beside a thermistor."""
    in_litres = litres_per_unit(channel, Role.FLOW) or litres_per_unit(channel, Role.VOLUME)
    if in_litres or _is_thermal(channel) or is_from_belts(channel) or is_from_a_blower(channel):
        return False
    return beside_thermistor or bool(NASAL.search(words(channel.label)))


def label_roles(channels: Sequence[Channel]) -> list[Role | None]:
    """What each channel's description suggests, with the others considered."""
    roles = [guess_role(channel) for channel in channels]
    if Role.NASAL_PRESSURE in roles:
        return roles
    flows = [index for index, role in enumerate(roles) if role is Role.FLOW]
    thermistor = any(_is_thermal(channels[index]) for index in flows)
    for index in flows:
        if _may_be_a_cannula(channels[index], beside_thermistor=thermistor):
            roles[index] = Role.NASAL_PRESSURE
    return roles


def _rank(channel: Channel, role: Role) -> tuple[int, int]:
    """The lowest is best: calibrated channels first, and a flow that is made from belts last."""
    if role is Role.FLOW and is_from_belts(channel):
        return 2, 0
    if litres_per_unit(channel, role) is None:
        return 1, _sensor_rank(channel, role)
    return 0, _sensor_rank(channel, role)


def _sensor_rank(channel: Channel, role: Role) -> int:
    label = words(channel.label)
    if role is Role.FLOW:
        if _is_thermal(channel):
            return 0
        if is_from_a_blower(channel):
            return 2
        return 1
    if role is Role.NASAL_PRESSURE:
        is_doubtful = guess_role(channel) is not role and not NASAL.search(label)
    else:
        is_doubtful = bool(_PROCESSED.search(label))
    return int(is_doubtful)


class Candidates:
    """The channels that are not `taken`, by role. Idle ones come last, and unlabelled ones before them."""

    def __init__(self, channels: Sequence[Channel], taken: Collection[int] = (), seen: Seen | None = None):
        self._channels = channels
        self._seen = seen or {}
        self.labelled = label_roles(channels)
        self._free = [index for index in range(len(channels)) if index not in taken]
        self.electrodes = Electrodes(channels, (index for index in self._free if not self.is_idle(index)))

    def is_idle(self, index: int) -> bool:
        return index in self._seen and self._seen[index] is None

    def of(self, role: Role) -> list[int]:
        named = [index for index in self._free if self.labelled[index] is role]
        if role is Role.EEG:
            named.sort(key=self.electrodes.rank)
        else:
            named.sort(key=lambda index: _rank(self._channels[index], role))
        unnamed = [
            index
            for index, shown in self._seen.items()
            if shown is role and self.labelled[index] is None and index in self._free
        ]
        return sorted(named + unnamed, key=self.is_idle)
