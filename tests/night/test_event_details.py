import pytest

from breathwatch.estimators.events import Event, EventKind
from breathwatch.night.event_details import EpisodeType, episode_type, with_episode_types

CENTRAL = EventKind.CENTRAL_APNEA
OBSTRUCTIVE = EventKind.OBSTRUCTIVE_APNEA


@pytest.mark.parametrize(
    ("kinds", "expected"),
    [
        ([CENTRAL, CENTRAL, OBSTRUCTIVE], EpisodeType.CENTRAL),
        ([OBSTRUCTIVE, EventKind.MIXED_APNEA], EpisodeType.OBSTRUCTIVE),
        ([CENTRAL, OBSTRUCTIVE], EpisodeType.BOTH),
        ([EventKind.APNEA, EventKind.HYPOPNEA], None),
        ([], None),
    ],
)
def test_an_episode_has_the_type_of_most_of_its_events(kinds, expected):
    drops = [Event(60.0 * number, 15.0, kind) for number, kind in enumerate(kinds, 1)]
    episode, *_ = with_episode_types([Event(0.0, 600.0, EventKind.PERIODIC_BREATHING), *drops])
    assert episode_type(episode) is expected
