from itertools import permutations

from breathwatch.stream.clocks.timebase import Timebase


def test_a_restarted_sender_gets_its_fastest_streams_correction_whichever_jumped_first():
    for jumps in permutations([(-3600.4, 300.0, 1.0), (-3600.0, 300.2, 200.0), (-3600.02, 300.1, 25.0)]):
        timebase = Timebase(zero_stamp=0.0, time_s=400.0)
        for jump in jumps:
            timebase.remember(*jump)
        assert timebase.correction(start_s=4003.0, arrived_s=404.0, reached_s=400.0) == -3600.0
