import random
from datetime import datetime, time, timedelta

import edfio
import pytest

from breathwatch import InputError
from breathwatch.files.scoring import reading
from breathwatch.files.scoring.account import sentences
from breathwatch.files.scoring.reading import ScoringFiles
from breathwatch.files.scoring.rules import ScoringRules
from breathwatch.files.scoring.scoring import Scoring
from breathwatch.files.scoring.sheet import Sheet, SheetRow
from breathwatch.files.scoring.terms import meaning_of

STAGES = [(0, 30, "W"), (30, 60, "N2"), (90, 30, "R")]
APNEA = [(41, 12, "obstructive_apnea")]


@pytest.fixture
def read(tmp_path):
    def read(*texts, start=time(23, 59), duration_s=120.0, **rules):
        paths = [tmp_path / f"scoring{at}" for at in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        rows, accounts = ScoringFiles.of(paths, ScoringRules(**rules)).read(start, duration_s)
        scoring = Scoring.of(rows)
        stages, events = (
            [(each.onset_s, each.duration_s, each.text) for each in part]
            for part in (scoring.stages, scoring.events)
        )
        return stages, events, "\n".join(line for each in accounts for line in sentences(each))

    return read


WHOLE = {
    "remlogic": "RemLogic Event Export\nPatient:\tJane Roe\n\nEvents Included:\nSLEEP-S0\n\n"
    "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\nW\tLeft\t23.59.00\tSLEEP-S0\t30\n"
    "S2\tLeft\t23.59.30\tSLEEP-S2\t60\nS2\tLeft\t23.59.41\tAPNEA-OBSTRUCTIVE\t12\nR\tLeft\t00.00.30\tSLEEP-REM\t30\n",
    "french": "Heure [hh:mm:ss];Evénement;Durée[s]\n23:59:00;Éveil;30\n23:59:30;Stade 2;60\n"
    "23:59:41;Apnée obstructive;12,0\n00:00:30;Sommeil paradoxal;30\n",
    "noxturnal": "Start Time,End Time,Event,Duration\n[],[],[],[ms]\n1/2/2000 11:59:00 PM,,Wake,30000\n"
    "1/2/2000 11:59:30 PM,,N2,60000\n1/2/2000 11:59:41 PM,,A. Obstructive,12000\n"
    "1/3/2000 12:00:30 AM,,REM,30000\n",
    "hmc": "Date, Time, Recording onset, Duration, Annotation, Linked channel\n"
    "01.01.01, 10.00.00, 0, 30, Sleep stage W,\n01.01.01, 10.00.30, 30, 60, Sleep stage N2,\n"
    "01.01.01, 10.00.41, 41, 12, OA,\n01.01.01, 10.01.30, 90, 30, Sleep stage R,\n",
    "luna": "# wake | Stage\nwake\t.\t.\te:1\t.\t.\nNREM2\t.\t.\t30\t...\t.\n"
    "apnea_obstructive\t.\t.\t0+00:00:41\t+12\t.\nREM\t.\t.\t90\t120\t.\n",
    "no header": "0 30 W\n30 60 N2\n41 12 OA\n90 30 R\n",
    "unknown header": "Patient,Jane Roe,1950\nAlku,Kesto,Tapahtuma\n0,30,W\n30,60,N2\n41,12,OA\n90,30,R\n"
    "Signed by Jane Roe\n",
    "no header, ends": "0,30,W\n30,90,N2\n41,53,OA\n90,120,R\n",
    "iso, starting early": "Timestamp,Event Duration,Event\n2000-01-01T23:58:30+01:00,60,WK\n"
    "2000-01-01T23:59:30+01:00,60,Stage2\n2000-01-01T23:59:41+01:00,12,ObstructiveApnea\n"
    "2000-01-02T01:00:30+02:00,30,REM\n",
    "elapsed": "Start,Duration,Event\n0:00:00,0:30,W\n0:00:30,1:00,N2\n0:00:41,0:12,OA\n0:01:30,0:30,R\n",
    "type and subtype": "onset,duration,type,subtype\n0,30,Stage,0\n30,60,Stage,2\n41,12,Apnea,Obstructive\n"
    "90,30,Stage,5\n",
    "description": "onset,duration,kind,description\n0,30,W,\n30,60,N2,\n41,12,OA,with arousal\n"
    "60,5,Snore,after apnea\n90,30,R,\n",
    "open quotes": 'onset,duration,kind,note\n0,30,W,"a\n30,60,N2,b\n41,12,OA,"c\nd"\n90,30,R,5"\n',
    "alice": "<PatientStudy xmlns='x'><Patient>Jane Roe</Patient><RecordingStart>2000-01-01T23:58:50"
    "</RecordingStart><ScoringData><Events><Event Type='ObstructiveApnea' Start='51' Duration='12'/></Events>"
    "<MachineStaging><A><Stage Type='REM' Start='0'/></A></MachineStaging><UserStaging><A>"
    "<Stage Type='Wake' Start='0'/><Stage Type='NonREM2' Start='40'/><Stage Type='REM' Start='100'/>"
    "</A></UserStaging></ScoringData></PatientStudy>",
}
HYPNOGRAMS = {
    "lines": "W\nN2\nN2\nR\n",
    "one line": "W,N2,N2,R\n",
    "titled numbers": "[HYPNOGRAM]\n0\n2\n2\n5\n",
    "epochs": "Epoch,Stage\n1,W\n2,2\n3,2\n4,R\n",
    "epochs, no header": "1\tW\n2\tN2\n3\tN2\n4\tR\n",
    "domino": "Signal ID: SchlafProfil\\profil\nRate: 30 s\n\n23:58:30,000; A\n23:59:00,000; Wach\n"
    "23:59:30,000; Stadium 2\n00:00:00,000; N2\n00:00:30,000; Rem\n",
}
DOMINO_FLOW = (
    "Signal ID: FlowD\\flow\nUnit: s\n\n01.01.2000 23:59:41,000-23:59:53,000; 12;Obstruktive Apnoe; N2\n"
)


@pytest.mark.parametrize("layout", WHOLE)
def test_every_layout_gives_the_same_night(read, layout):
    stages, events, said = read(WHOLE[layout])
    assert (stages, events) == (STAGES, APNEA)
    assert "1 obstructive_apnea" in said and "Roe" not in said and "Not understood" not in said


@pytest.mark.parametrize("layout", HYPNOGRAMS)
def test_stages_and_events_may_come_in_two_files(read, layout):
    assert read(HYPNOGRAMS[layout], DOMINO_FLOW)[:2] == (STAGES, APNEA)


def test_a_new_layout_is_one_reader(read, monkeypatch):
    def read_ours(text, path, rules):
        title, *lines = text.splitlines()
        if title != "OUR LAB":
            return None
        cells = [line.split("/") for line in lines]
        rows = [SheetRow(float(onset), name, float(duration)) for name, onset, duration in cells]
        return Sheet(path, "our lab's", rows)

    monkeypatch.setattr(reading, "READERS", (read_ours, *reading.READERS))
    stages, events, said = read("OUR LAB\nWake/0/30\nStage 2/30/60\nREM/90/30\n", DOMINO_FLOW)
    assert (stages, events) == (STAGES, APNEA)
    assert "our lab's" in said


def test_resmed_stamps_the_end_of_an_event(read):
    head = ("0".ljust(176) + "23.59.10").ljust(256) + "EDF Annotations Crc16"
    data = head.ljust(768) + "+0\x14\x14\0+43\x1512\x14Obstructive Apnea\x14\0\0+1"
    assert read(data)[1] == APNEA


def test_edf_annotations_take_the_same_words_and_the_users_own(read):
    notes = [(0, 30, "WK"), (30, 60, "Stage2"), (41, 12, "Resp 1"), (90, 30, "Sleep stage R")]
    edf = edfio.Edf([], starttime=time(23, 59), annotations=[edfio.EdfAnnotation(*note) for note in notes])
    assert read(edf.to_bytes(), terms=(("resp 1", "obstructive_apnea"),))[:2] == (STAGES, APNEA)


@pytest.mark.parametrize(
    ("meaning", "terms"),
    {
        "obstructive_apnea": [
            "Apnea (obstructive)",
            "Obst. Apnea",
            "APNEA-O",
            "Obstructive apnea with arousal",
        ],
        "central_apnea": ["Zentrale Apnoe", "A. Central", "Apnée centrale", "CA"],
        "mixed_apnea": ["Apnea mista", "Gemischte Apnoe"],
        "hypopnea": ["Hipopnea", "Ipopnea", "H. Obstructive", "Hypopnoe", "Hypopnea (arousal)", "HYP-C"],
        "desaturation": ["RelativeDesaturation", "Entsättigung", "Desaturation after apnea"],
        "arousal": ["Arousal (Apnea)", "Micro-éveil", "AROUSAL-RESP", "RERA", "Hypopnea Arousal"],
        "unscored": ["SLEEP-MT", "Unscored|9", "Sleep stage ?", "Sleep stage -1"],
        "ignore": ["SpO2 artifact", "Lights off", "Note apnea", "Movement"],
        None: ["2", "S  1", "No apnea", "Apnea end", "Hypoventilation", "Central", "NREM"],
    }.items(),
)
def test_terms(meaning, terms):
    assert {term: meaning_of(term) for term in terms} == dict.fromkeys(terms, meaning)


def test_the_stage_beside_an_event_is_no_hypnogram(read):
    assert read("Start,Duration,Event,Sleep Stage\n41,12,OA,N2\n")[:2] == ([], APNEA)


def test_events_an_epoch_apart_are_no_hypnogram(read):
    assert read("Start,Duration,Event,Stage\n30,20,OA,N2\n60,20,OA,N2\n")[0] == []


def test_an_event_list_with_no_header_and_more_figures(read):
    assert read("23:59:41,2,N2,Obstructive Apnea,0:12.0,91,4,Supine\n")[:2] == ([], APNEA)


def test_what_is_left_out_is_said(read):
    _, events, said = read("onset,duration,kind\n41,12,OA\n50,1,Blip\nsoon,1,OA\n500,10,OA\n")
    assert events == APNEA
    assert "'Blip' (1)" in said and "line 4, has 'soon'" in said and "1 rows lie outside" in said


@pytest.mark.parametrize(
    ("text", "cause", "rules"),
    [
        ("0\n2\n2\n4\n", '4 may be REM.*4 = "R"', {"terms": (("4", "R"),)}),
        ("W\nW\n" + "N2\n" * 4 + "R\nR\n", "wrong length.*epoch_s", {"epoch_s": 15.0}),
        (
            "onset;duration;stage\n0;30,000;W\n30;60,000;N2\n90;30,000;R\n",
            "decimal_mark",
            {"decimal_mark": ","},
        ),
    ],
)
def test_an_ambiguous_file_names_the_key_that_settles_it(read, text, cause, rules):
    with pytest.raises(InputError, match=cause):
        read(text)
    assert read(text, **rules)[0] == STAGES


def test_times_that_fit_both_ways_are_refused(read):
    text = "Time,Event\n00:00:00,W\n00:00:30,W\n"
    night = {"start": time(23), "duration_s": 8 * 3600.0}
    with pytest.raises(InputError, match='times = "elapsed"'):
        read(text, **night)
    assert read(text, times="clock", **night)[0] == [(3600, 60, "W")]


def test_two_hypnograms_that_differ_are_refused(read):
    with pytest.raises(InputError, match="different stages at 60 s"):
        read("W\nN2\nN2\nR\n", "W\nN2\nN3\nR\n")
    assert read("W\nN2\nN2\nR\n", WHOLE["no header"])[0] == STAGES


@pytest.mark.parametrize("seed", range(30))
def test_any_night_comes_back_whatever_its_clock_does(read, seed):
    rng = random.Random(seed)
    start = datetime(2000, rng.randint(1, 12), rng.randint(1, 28), rng.randrange(24), rng.randrange(60), 7)
    epochs = rng.choices(["W", "N1", "N2", "N3", "R"], k=400)
    change_s = 30 * rng.randint(130, 270)
    by_s = rng.choice([0, 3600, -3600])
    events = [(onset_s, 12, "hypopnea") for onset_s in range(45, 11_900, 600)]
    form = rng.choice(
        ["%H:%M:%S", "%I:%M:%S %p", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%f"]
    )
    delimiter = rng.choice(",;\t")

    def table(rows):
        stamps = [start + timedelta(seconds=row[0] + by_s * (row[0] >= change_s)) for row in rows]
        lines = [(f"{at:{form}}", str(row[1]), row[2]) for at, row in zip(stamps, rows, strict=True)]
        return "\n".join(map(delimiter.join, [("Time", "Duration", "Event"), *lines]))

    hypnogram = table([(30 * at, 30, stage) for at, stage in enumerate(epochs)])
    stages, found, said = read(hypnogram, table(events), start=start.time(), duration_s=12_000.0)
    assert [stage for _, length_s, stage in stages for _ in range(round(length_s / 30))] == epochs
    assert found == events
    assert ("daylight saving" in said) == bool(by_s)
