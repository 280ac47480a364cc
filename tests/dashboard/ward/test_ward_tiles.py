"""The order and the sparklines of tiles, from the states that a ward was given."""

from breathwatch.dashboard.ward.tiles import tiles


def state(bed, *alerts, stale=False, tone="steady", claimed_twice=False, ventilation=(), hfd=()):
    return {
        "bed": bed,
        "url": "",
        "origin": "device",
        "status": "",
        "apnea_s": None,
        "measures": {},
        "tone": tone,
        "stale": stale,
        "claimed_twice": claimed_twice,
        "alerts": [{"text": "", "level": level, "acknowledged": seen} for level, seen in alerts],
        "sparks": {"ventilation": ventilation, "hfd": hfd},
    }


def test_tiles_come_by_urgency_and_then_by_name_with_numbers_in_order():
    states = [
        state("z", ("urgent", False)),
        state("y", stale=True),
        state("x1", ("technical", False)),
        state("x2", claimed_twice=True),
        state("w", ("urgent", True)),
        state("v", ("notice", False)),
        state("u", tone="periodic"),
        state("bed 2"),
        state("Bed 10", ("technical", True), ("notice", True)),
    ]
    assert [tile["bed"] for tile in tiles(states[::-1])] == [each["bed"] for each in states]


def test_ventilation_is_drawn_from_zero_and_a_steady_fd_is_not_magnified():
    (tile,) = tiles([state("a", ventilation=[4, None, 8], hfd=[1.5, 1.55])])
    assert tile["sparks"] == {"ventilation": [20, None, 40], "hfd": [0, 10]}
