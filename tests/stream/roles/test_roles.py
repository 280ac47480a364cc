import pytest

from breathwatch import Channel, InputError, Role
from breathwatch.stream.roles.assignment import Choice, assign_roles
from breathwatch.stream.roles.guessing import guess_role, is_unknown
from support.lsl import describe

LABELS = {
    Role.EEG: ["EEG C4-Cz", "C4-M1", "c3a2", "EEG (C4-A1)", "EEG(sec)", "Fpz", "O2-M1"],
    Role.FLOW: ["Flow.40ms", "AIRFLOW", "Therm", "Resp oro-nasal", "Resp (nasal)", "NEW AIR", "CFLOW"],
    Role.NASAL_PRESSURE: ["PTAF", "Cannula", "Nasal Pressure", "NPRES", "Pflow"],
    Role.VOLUME: ["Resp (sum)", "XSum", "Lung volume", "Resp", "RESP 1"],
    Role.CHEST: ["THOR RES", "Resp chest", "Thorax", "Effort THO", "Ribcage"],
    Role.ABDOMEN: ["ABDO RES", "Resp (abdominal)", "abd", "RIP Abdomen"],
    Role.SPO2: ["SaO2", "SpO2", "OSAT", "Sp02", "Pulse oximetry", "SO2"],
    Role.BLOOD_PRESSURE: ["BP", "ABP", "Finger pressure", "Portapres"],
    Role.ECG: ["ECG", "EKG2", "ECG II", "MLII"],
    None: [
        "EOG E2-Cz",
        "EMG chin",
        "Press.40ms",
        "Snore",
        "Pleth",
        "Pulse",
        "Resp Rate",
        "SpO2 status",
        "Leak",
    ],
}


def channels(*labels, rate_hz=128.0):
    return [Channel(label=label, rate_hz=rate_hz) for label in labels]


def assigned(found, *choices):
    sensors = assign_roles(found, [Choice.parse(choice) for choice in choices])
    return [(sensor.role, sensor.channel, sensor.reference) for sensor in sensors]


@pytest.mark.parametrize(("label", "role"), [(label, role) for role in LABELS for label in LABELS[role]])
def test_vendor_labels(label, role):
    assert guess_role(Channel(label=label, rate_hz=128.0)) is role


def test_transducer_and_unit_settle_a_vague_label():
    assert (
        guess_role(Channel(label="Resp nasal", transducer="Nasal pressure", rate_hz=32))
        is Role.NASAL_PRESSURE
    )
    assert guess_role(Channel(label="In 3", unit="L/min", rate_hz=32)) is Role.FLOW
    assert guess_role(Channel(label="AUX 1", transducer="EEG", unit="uV", rate_hz=256)) is None


def test_a_channel_too_slow_for_its_role_is_not_guessed():
    assert assigned(channels("EEG C3", "Flow", rate_hz=1.0)) == []


def test_central_derivations_are_the_eeg_candidates():
    assert assigned(channels("Fpz-Cz", "C3-M2", "O1-M2", "C4-M1")) == [("eeg", 3, None), ("eeg", 1, None)]


def test_a_choice_replaces_the_guess():
    found = channels("C3", "M2", "Flow", "Thorax", "AUX")
    assert assigned(found, "eeg=c3-m2", "abdomen=#3", "flow=none") == [("eeg", 0, 1), ("abdomen", 3, None)]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ("flow=Flw", "did you mean 'Flow'"),
        ("flow=#9", "no channel '#9'"),
        ("chest=EMG", "2 channels are called 'EMG'"),
        ("lung=Flow", "no role 'lung'"),
        ("Flow", "ROLE=LABEL"),
    ],
)
def test_a_wrong_choice_names_its_remedy(choice, message):
    with pytest.raises(InputError, match=message):
        assigned(channels("Flow", "EMG", "EMG"), choice)


MONTAGES = {
    "German": "Nasendruck=nasal_pressure,Atemfluss=flow,Brustkorb=chest,Bauch=abdomen,Sättigung=spo2",
    "French": "Pression nasale=nasal_pressure,Thermistance=flow,Thorax=chest,Ventre=abdomen,Ronflement",
    "Spanish": "Cánula=nasal_pressure,Flujo térmico=flow,Tórax=chest,Abdomen=abdomen,SatO2=spo2,Posición",
    "Russian": "Поток=flow,Грудь=chest,Живот=abdomen,Сатурация=spo2,ЭКГ=ecg",
    "Japanese": "気流=flow,胸部=chest,腹部=abdomen,心電図=ecg,脳波=eeg",
    "a second airflow": "Airflow=nasal_pressure,Thermocouple=flow,CPAP Flow",
    "the nose alone": "Nasal=nasal_pressure,Audio Volume,Mask Pressure,Volume dB",
    "the nose beside a cannula": "Nasal=flow,PTAF=nasal_pressure",
    "a flow from the belts": "RIP Flow,Flow=flow",
    "a belt by its sensor": "Force=volume,Respiration Rate",
    "MESA": "EEG1,EEG2,EEG3=eeg,EEG1_Off,EEG2_Off,EEG3_Off",
    "a mastoid before a neighbour": "C4-P4,C4,C4-A1=eeg",
}


@pytest.mark.parametrize("montage", MONTAGES.values(), ids=MONTAGES)
def test_a_label_is_read_beside_the_others(montage):
    labels, _, roles = zip(*(each.partition("=") for each in montage.split(",")), strict=True)
    got = {role: index for role, index, _ in reversed(assigned(channels(*labels)))}
    assert got == {role: index for index, role in enumerate(roles) if role}


@pytest.mark.parametrize("form", ["{}", "EEG {}-Ref"])
def test_a_bare_electrode_is_referred_to_the_opposite_mastoid(form):
    found = channels(*(form.format(name) for name in ("C3", "C4", "A1", "A2")))
    assert assigned(found) == [("eeg", 1, 2), ("eeg", 0, 3)]
    assert assigned(found, "eeg=#1") == [("eeg", 1, None)]


def test_an_index_may_count_within_one_stream():
    found = [Channel(label="in", rate_hz=25.0, stream=stream) for stream in "aabb"]
    assert assigned(found, "flow=b#1", "chest=#1") == [("flow", 3, None), ("chest", 1, None)]


@pytest.mark.parametrize(
    ("name", "count", "role"),
    [
        *((name, 1, Role.VOLUME) for name in ("Respiration", "Breathing belt", "LabRespBelt_2", "Atemgurt")),
        ("Nasal pressure", 1, Role.NASAL_PRESSURE),
        ("Thermistor", 1, Role.FLOW),
        ("NoninSpO2", 1, Role.SPO2),
        ("Pulse oximeter", 1, Role.SPO2),
        ("obci_eeg1", 8, Role.EEG),
        ("MyEEGStream", 8, Role.EEG),
        ("Polar ECG", 2, Role.ECG),
        ("Breathing belts", 2, Role.VOLUME),
        *((name, 1, None) for name in ("breathwatch-replay 4 Hz", "Breathalyser", "Workflow", "Orchestra")),
        *((name, 6, None) for name in ("breathwatch-replay 100 Hz", "Breath lab", "Oximeter", "EEG+Resp")),
    ],
)
def test_a_streams_name_gives_a_role_by_whole_words_to_one_channel_or_like_ones(name, count, role):
    found = describe(name, count=count, rate_hz=100, desc="").channels
    assert {guess_role(channel) for channel in found} == {role}
    assert {is_unknown(channel) for channel in found} == {role is None}


def test_a_name_takes_no_role_from_a_label_and_gives_none_to_a_rate():
    labelled = describe("Resp", count=2, rate_hz=100, labels=["Resp 0", "Resp 1"]).channels
    assert {guess_role(channel) for channel in labelled} == {Role.VOLUME}
    (rate,) = describe("Respiration rate", count=1, rate_hz=100, desc="").channels
    assert guess_role(rate) is None
    assert guess_role(Channel(label="breathwatch-repl", rate_hz=100)) is None  # As exported to EDF.
