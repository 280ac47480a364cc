"""Stream descriptions as senders really write them, and the choice among streams in sight."""

import pytest

from breathwatch.runtime.errors import InputError
from breathwatch.stream.description import MONITOR_TAG, REPLAY_TAG, StreamDescription
from breathwatch.stream.lsl.selection import Selection
from support.lsl import describe


@pytest.mark.parametrize(
    ("description", "labels"),
    [
        ({"desc": ""}, ["amp 0", "amp 1"]),
        ({"labels": "a"}, ["a", "amp 1"]),
        ({"labels": "abc"}, ["a", "b"]),
        ({"desc": "<channels><channel><name> C3 </name></channel><channel/></channels>"}, ["C3", "amp 1"]),
        ({"labels": ["a&#01;b", "c\x02"]}, ["a b", "c"]),
        ({"desc": "<not xml>"}, ["amp 0", "amp 1"]),
    ],
)
def test_the_channel_count_is_trusted_over_the_entries(description, labels):
    assert [channel.label for channel in describe(count=2, **description).channels] == labels


@pytest.mark.parametrize(
    "claim", [{"count": 10**9}, {"count": -1}, {"rate_hz": 1e12}, {"desc": " " * 5_000_000}]
)
def test_a_header_past_the_limits_is_refused(claim):
    with pytest.raises(InputError):
        describe(**claim)


@pytest.mark.parametrize("xml", ["", "<info>", '<!DOCTYPE info [<!ENTITY a "b">]><info>&a;</info>'])
def test_a_header_that_is_not_plain_xml_is_refused(xml):
    with pytest.raises(InputError):
        StreamDescription.from_xml(xml)


def test_with_no_name_all_streams_of_one_host_are_taken_but_not_a_monitors():
    streams = [describe("eeg"), describe("belts")]
    measures = describe("measures", hostname="desk", source_id=f"{MONITOR_TAG}bed")
    assert Selection([]).choose([*streams, measures]) == (streams, [])


@pytest.mark.parametrize("names", [[], ["amp"]])
def test_two_rooms_with_one_name_and_source_id_are_listed_and_neither_is_taken(names):
    rooms = [describe(hostname=host, source_id="1") for host in ("room-1", "room-2")]
    chosen, (problem,) = Selection(names).choose(rooms)
    assert chosen == []
    assert "amp on room-1; amp on room-2" in problem
    assert Selection(["amp@room-2"]).choose(rooms) == (rooms[1:], [])


@pytest.mark.parametrize("names", [[], ["amp"]])
def test_another_host_never_takes_the_place_of_the_first(names):
    selection = Selection(names)
    first = describe()
    other = describe(hostname="room-2")
    selection.choose([first])
    assert selection.choose([other, first]) == ([first], [])
    chosen, (problem,) = selection.choose([other])
    assert chosen == []
    assert "on room-1 to return" in problem


def test_look_alikes_under_one_host_name_are_chosen_by_source_id():
    twins = [describe(source_id="A"), describe(source_id="B")]
    assert Selection(["amp"]).choose(twins)[0] == []
    assert Selection(["B"]).choose(twins)[0] == twins[1:]


def test_each_replay_is_a_device_of_its_own():
    streams = [
        describe(f"{name} {at}", source_id=f"{REPLAY_TAG}{name}:{at}") for name in ("x:y", "z") for at in "01"
    ]
    assert Selection([]).choose(streams)[0] == []
    assert Selection(["x:y"]).choose(streams)[0] == streams[:2]


@pytest.mark.parametrize("names", [[], ["amp"], ["A"]])
@pytest.mark.parametrize("rate_hz", [100, 200])
def test_senders_with_one_source_id_are_refused_whatever_their_rates(names, rate_hz):
    twins = [describe(source_id="A", rate_hz=100), describe(source_id="A", rate_hz=rate_hz)]
    chosen, (problem,) = Selection(names).choose(twins)
    assert chosen == []
    assert "stop one" in problem and "--stream" not in problem and problem.count("amp") == 1


def test_two_replays_of_one_name_are_refused_whatever_their_layouts():
    twins = [describe(name, source_id=f"{REPLAY_TAG}x:0") for name in ("x", "x 100 Hz")]
    assert Selection([]).choose(twins)[0] == []


def test_a_connector_may_give_all_its_streams_one_source_id():
    streams = [describe(source_id="A", count=count) for count in (3, 5)]
    assert Selection(["A"]).choose(streams) == (streams, [])
