"""What a viewer can change for everyone: notes, alerts, roles and a demo's replay."""

from collections.abc import Mapping
from typing import Any

from breathwatch.dashboard.channel_list import with_role
from breathwatch.dashboard.station import Player
from breathwatch.monitor.alerts import AlertLimits
from breathwatch.monitor.moment import Moment
from breathwatch.monitor.watch import Watch
from breathwatch.stream.errors import InputError
from breathwatch.stream.roles import parse_role

LONGEST_NOTE = 500


def carry_out(command: Mapping[str, Any], moment: Moment, watch: Watch, player: Player | None) -> str:
    """A few words on what was done. A bad command raises InputError, ValueError, KeyError or TypeError."""
    bed = moment.bed
    match command["do"]:
        case "note":
            if not (text := " ".join(str(command["text"]).split())[:LONGEST_NOTE]):
                raise InputError("type the note first")
            bed.add_note(text, moment.end_s)
            kept = "saved" if watch.recorder else "added, though this bed is not recorded"
            return f"Note for {moment.night.clock(moment.end_s)} {kept}."
        case "acknowledge":
            bed.alerts.acknowledge(str(command["id"]), bed.night.time_s)
        case "limits":
            limits = {name: float(command[name]) for name in ("long_apnea_s", "low_spo2")}
            bed.set_limits(AlertLimits(**limits, periodic_breathing=bool(command["periodic_breathing"])))
            return "Limits saved."
        case "role":
            role = parse_role(str(command["role"])) if command["role"] else None
            watch.choose(with_role(watch, int(command["channel"]), role, command.get("inverted")))
            return "Channels changed; the measures that use them warm up again."
        case "demo" if player:
            player.command(command["name"], command.get("value"))
    return ""
