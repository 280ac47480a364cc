"""What a viewer can change for everyone: notes, marks, alerts, roles, the night and a demo's replay."""

from collections.abc import Mapping
from typing import Any

from breathwatch.dashboard.bed.channel_list import with_reference, with_role
from breathwatch.dashboard.watched_beds import Player
from breathwatch.monitor.alerts.alerts import AlertLimits
from breathwatch.monitor.bed.moment import Moment
from breathwatch.monitor.schedule.night_schedule import NightSchedule
from breathwatch.monitor.watch.watch import Watch
from breathwatch.night.log import Mark
from breathwatch.runtime.errors import InputError
from breathwatch.stream.roles.assignment import parse_role

LONGEST_NOTE = 500
_CHANGED = "Channels changed; the measures that use them warm up again."


def carry_out(
    command: Mapping[str, Any],
    moment: Moment,
    watch: Watch,
    player: Player | None,
    schedule: NightSchedule | None = None,
) -> str:
    """A few words on what was done. A bad command raises InputError, ValueError, KeyError or TypeError."""
    bed = moment.bed
    if bed.marks.ended and command["do"] not in ("begin", "acknowledge"):
        raise InputError("the night has ended: begin a new one first")
    match command["do"]:
        case "mark":
            mark = Mark(command["text"])
            return f"{mark} at {bed.night.clock(bed.marks.add(mark))}."
        case "end" if schedule:
            schedule.end_night()
        case "begin" if schedule:
            schedule.begin_night(str(command["study"]))
        case "minus":
            reference = int(command["minus"]) if command["minus"] != "" else None
            watch.choose(with_reference(watch, int(command["channel"]), reference))
            return _CHANGED
        case "note":
            text = " ".join(str(command["text"]).split())[:LONGEST_NOTE]
            if not text:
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
            return _CHANGED
        case "demo" if player:
            player.command(command["name"], command.get("value"))
    return ""
