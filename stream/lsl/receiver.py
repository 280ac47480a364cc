"""Finds a bed's streams, keeps them connected and hands over what they send."""

import itertools
import time
from collections.abc import Sequence
from typing import Self

from breathwatch.stream.description import StreamDescription
from breathwatch.stream.lsl.discovery import (
    FIRST_SEARCH_S,
    FORGET_AFTER_S,
    LOOK_EVERY_S,
    Lookout,
    Sighting,
    unknown_peer,
)
from breathwatch.stream.lsl.inlet import Inlet
from breathwatch.stream.lsl.selection import Likeness, Selection, are_alike, likenesses
from breathwatch.stream.packets import Awaited, Packet, Silent, StreamClosed

PULL_EVERY_S = 0.02
"""Pulls are this far apart, unless samples are awaited. Each costs processor time."""
LONGEST_WAIT_S = 0.125
"""For awaited samples. No longer, since liblsl discards what was not yet pulled when a sender stops."""
LONGEST_STEP_S = 0.25
"""A longer time between two pulls is the reader's stall, and is not held against a stream."""
SETTLE_S = 0.7
"""One round of discovery is answered within this, so a second device is seen before the first is taken."""
OPEN_TOGETHER_S = 1.5
"""Streams found together are handed over together, unless one takes longer than this."""
RETRY_S = 1.0
SILENT_AFTER_S = 2.0
SILENT_EVERY_S = 0.5
ACTIVE_FOR_S = 1.0
"""A packet counts against idle streams for this long: too short for a lull of all to make one silent."""
REPLACE_AFTER_S = 3.0
"""A stream that is silent for this long gives way to a newer one like it: its sender hung and was rerun."""
RIVAL_AFTER_S = 5.0
"""A stream like ours that is in sight this long while ours goes on is another device, and never taken."""
CLOSE_TIMEOUT_S = 1.5
LINGERS_S = 2 * FORGET_AFTER_S
"""A stream whose sender has stopped is out of sight by then. One that is not has another fault."""
_FAST = 4.0  # A pull that brings this many times what real time would is from a fast replay.
_FAR = 2.0  # Samples this many waits away cannot come in the next wait, even if a packet is nearly due.


class Receiver:
    """The packets of the streams called `names`, or of the one device in sight. One thread owns it."""

    def __init__(self, names: Sequence[str] = (), *, longest_wait_s: float = LONGEST_WAIT_S) -> None:
        self.status = "Looking for LSL streams."
        """One or more sentences on what is received and what is awaited. Any thread may read it."""
        self._selection = Selection(names)
        self._longest_wait_s = longest_wait_s
        self._lookout: Lookout | None = Lookout.acquire()
        self._seen: dict[str, Sighting] = {}
        self._candidates: dict[str, Sighting] = {}
        self._opening: list[Inlet] = []
        self._open: list[Inlet] = []
        self._closing: list[Inlet] = []
        self._retry_at: dict[str, float] = {}
        self._refusals: dict[str, str] = {}
        self._lost_at: dict[str, float] = {}
        self._rivals: set[str] = set()
        self._outpaced_s: dict[int, float] = {}
        self._ids = itertools.count(1)
        self._pulled_at = time.monotonic()
        self._reviewed_at = self._pulled_at

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def connected(self) -> bool:
        return bool(self._open)

    def poll(self, timeout_s: float = 0.0, awaited: Awaited | None = None) -> list[Packet]:
        """What has arrived, as soon as there is any; an empty list after `timeout_s`.

        With `awaited`, packets gather for a while, and are handed over the moment that those samples come.
        """
        deadline = time.monotonic() + timeout_s
        while True:
            lookout = self._lookout
            if not lookout:
                return []
            self._wait(awaited, deadline)
            now = time.monotonic()
            packets: list[Packet] = []
            if self._opening:
                self._hand_over(now, packets)
            self._pull(now, packets)
            if now - self._reviewed_at >= LOOK_EVERY_S:
                self._review(lookout, now, packets)
            if packets or now >= deadline:
                return packets

    def close(self) -> list[Packet]:
        """Disconnect, and return the last packets, which close each stream."""
        packets: list[Packet] = []
        if self._lookout:
            self._pull(time.monotonic(), packets)
            for inlet in self._open + self._opening:
                self._drop(inlet, packets)
            self._lookout.release()
            self._lookout = None
            self.status = "Closed."
            deadline = time.monotonic() + CLOSE_TIMEOUT_S
            for inlet in self._closing:
                inlet.thread.join(max(0.0, deadline - time.monotonic()))
        return packets

    def _wait(self, awaited: Awaited | None, deadline: float) -> None:
        def left_s(after_pull_s: float) -> float:
            return max(0.0, min(self._pulled_at + after_pull_s, deadline) - time.monotonic())

        inlet = self._inlet_of(awaited)
        if not (awaited and inlet):
            every_s = PULL_EVERY_S if self._open or self._opening else LOOK_EVERY_S
            time.sleep(left_s(every_s))
            return
        # Sleeping costs less than waiting in liblsl, which wakes for every packet.
        in_real_time = self._longest_wait_s * inlet.description.nominal_rate_hz
        if inlet.last_count > _FAST * in_real_time:
            time.sleep(left_s(PULL_EVERY_S))
        elif awaited.samples > _FAR * in_real_time:
            time.sleep(left_s(self._longest_wait_s))
        inlet.wait(awaited.samples, left_s(self._longest_wait_s))

    def _inlet_of(self, awaited: Awaited | None) -> Inlet | None:
        if awaited:
            for inlet in self._open:
                if inlet.stream_id == awaited.stream_id:
                    return inlet
        return None

    def _pull(self, now: float, packets: list[Packet]) -> None:
        elapsed_s = min(now - self._pulled_at, LONGEST_STEP_S)
        self._pulled_at = now
        idle = []
        for inlet in self._open:
            had_samples = inlet.pull(now, elapsed_s, packets)
            if not had_samples:
                idle.append(inlet)
        # A stream's silence adds up only while another is active, however seldom that is.
        before = self._outpaced_s
        self._outpaced_s = {}
        for inlet in idle:
            if inlet.lost:
                self._lost_at[inlet.description.uid] = now
                self._drop(inlet, packets)
            elif not inlet.description.carries_markers:
                outpaced_s = before.get(inlet.stream_id, 0.0)
                if self._others_active(inlet):
                    outpaced_s += elapsed_s
                if outpaced_s >= SILENT_AFTER_S:
                    packets.append(Silent(inlet.stream_id))
                    outpaced_s -= SILENT_EVERY_S
                self._outpaced_s[inlet.stream_id] = outpaced_s

    def _others_active(self, inlet: Inlet) -> bool:
        return any(
            other.last_count and other.quiet_s < min(inlet.quiet_s, ACTIVE_FOR_S) for other in self._open
        )

    def _hand_over(self, now: float, packets: list[Packet]) -> None:
        busy = any(not inlet.ready and not inlet.refusal for inlet in self._opening)
        for inlet in list(self._opening):
            if inlet.refusal:
                self._refusals[inlet.description.uid] = inlet.refusal
                self._drop(inlet, packets)
            elif inlet.ready and (not busy or now - inlet.started_at > OPEN_TOGETHER_S):
                self._opening.remove(inlet)
                self._open.append(inlet)
                self._refusals.pop(inlet.description.uid, None)
                self._retry_at.pop(inlet.description.uid, None)
                self._lost_at.pop(inlet.description.uid, None)
                self._reviewed_at = now - LOOK_EVERY_S
                packets += inlet.begin(next(self._ids), now)

    def _drop(self, inlet: Inlet, packets: list[Packet]) -> None:
        if inlet in self._open:
            self._open.remove(inlet)
            packets.append(StreamClosed(inlet.stream_id))
        else:
            self._opening.remove(inlet)
        inlet.close()
        self._closing = [other for other in self._closing if other.thread.is_alive()] + [inlet]
        self._retry_at[inlet.description.uid] = time.monotonic() + RETRY_S

    def _review(self, lookout: Lookout, now: float, packets: list[Packet]) -> None:
        """Close the dead, open the new, and say how things stand."""
        self._reviewed_at = now
        seen = lookout.sightings
        if seen is not self._seen:
            self._take_note_of(seen)
        dead = [inlet for inlet in self._open if self._is_dead(inlet, now)]
        for inlet in dead:
            self._drop(inlet, packets)
        sightings = self._candidates.values()
        if self._selection.undecided and any(now - sighting.since < SETTLE_S for sighting in sightings):
            return
        if not self._candidates and now - lookout.began_at < FIRST_SEARCH_S:
            return
        taken = [inlet.description for inlet in self._open + self._opening]
        offered = taken + self._available(taken, now)
        chosen, problems = self._selection.choose(offered)
        for stream in sorted(chosen, key=lambda stream: (stream.name, stream.source_id)):
            if not any(stream is other for other in taken):
                self._opening.append(Inlet(self._candidates[stream.uid]))
        self._lost_at = {uid: at for uid, at in self._lost_at.items() if now - at < LINGERS_S}
        if self._lost_at:  # Trying these again is no news.
            _, problems = self._selection.choose([each for each in offered if each.uid not in self._lost_at])
        self.status = " ".join(self._activity() + problems + self._obstacles(lookout))

    def _take_note_of(self, seen: dict[str, Sighting]) -> None:
        self._seen = seen
        self._candidates = {
            uid: sighting for uid, sighting in seen.items() if self._selection.concerns(sighting.description)
        }
        self._retry_at = {uid: at for uid, at in self._retry_at.items() if uid in seen}
        self._refusals = {uid: text for uid, text in self._refusals.items() if uid in seen}

    def _is_dead(self, inlet: Inlet, now: float) -> bool:
        """A sender that hangs or loses power does not close its connection."""
        ours = inlet.description
        for uid, sighting in self._candidates.items():
            if uid == ours.uid or uid in self._rivals or not are_alike(sighting.description, ours):
                continue
            if now - inlet.quiet_s > sighting.since + RIVAL_AFTER_S and uid not in self._retry_at:
                self._rivals.add(uid)
            elif inlet.quiet_s > REPLACE_AFTER_S and sighting.since > inlet.started_at:
                return True
        return ours.uid not in self._seen and inlet.quiet_s > FORGET_AFTER_S

    def _available(self, taken: list[StreamDescription], now: float) -> list[StreamDescription]:
        """Streams that could be opened. One that was lost is tried again only if none like it is new."""
        uids = {stream.uid for stream in taken} | self._rivals
        free = [sighting.description for uid, sighting in self._candidates.items() if uid not in uids]
        if not free:
            return []
        covered: set[Likeness] = set()
        covered.update(*map(likenesses, taken))
        new = [stream for stream in free if stream.uid not in self._retry_at]
        available = [stream for stream in new if covered.isdisjoint(likenesses(stream))]
        covered.update(*map(likenesses, available))
        for stream in sorted(free, key=lambda stream: self._retry_at.get(stream.uid, now)):
            if covered.isdisjoint(likenesses(stream)) and now >= self._retry_at.get(stream.uid, now):
                available.append(stream)
                covered |= likenesses(stream)
        return available

    def _obstacles(self, lookout: Lookout) -> list[str]:
        """A sentence for each stream that cannot be used, and each peer that cannot be asked."""
        names = self._selection.names
        sentences = [text for name, text in lookout.refusals.values() if not names or name in names]
        sentences += [f"{unknown_peer(peer)} It is tried again." for peer in lookout.unknown_peers()]
        sentences += [text for uid, text in self._refusals.items() if uid not in self._lost_at]
        return sentences

    def _activity(self) -> list[str]:
        sentences = []
        opening = [inlet for inlet in self._opening if inlet.description.uid not in self._lost_at]
        for verb, inlets in (("Receiving", self._open), ("Connecting to", opening)):
            if inlets:
                names = ", ".join(inlet.description.name for inlet in inlets)
                hosts = ", ".join(sorted({inlet.description.hostname for inlet in inlets}))
                sentences.append(f"{verb} {names} on {hosts}.")
        lost = [self._seen[uid].description for uid in self._lost_at if uid in self._seen]
        ended = {stream.name for stream in lost} - {inlet.description.name for inlet in self._open + opening}
        if ended:
            sentences.append(f"The connection to {', '.join(sorted(ended))} ended.")
        return sentences
