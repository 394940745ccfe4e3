import pytest

from beatline import BeatlineError
from beatline.sources.leads import choose_lead


@pytest.mark.parametrize("are_labels", [False, True])
@pytest.mark.parametrize(
    "names",
    [
        ["V-EOG", "H-EOG", "ECG"],
        ["ECG HR", "ECG (bpm)", "ECG II"],
        ["ECG_Rate", "ECG_R_Peaks", "ECG_Quality", "ECG_Raw"],
        ["ECG_EMG_Status1", "ECG lead off", "ECG Resp", "ECG_LL-RA_24BIT"],
        ["EEG Fp1-REF", "V_batt", "EEG EKG1-REF"],
        ["EDA filtered", "EKG - ERS100C"],
        ["Pleth", "I-EMG", "CM5"],
        ["HeartRate", "ECG (heart rate monitor)"],
        ["Accel X", "Marker", "Brust"],
        ["A1 (EMG)", "A2 (ECGBIT)"],
        ["Temp", "EXG Channel 0"],
    ],
)
def test_the_last_of_these_is_the_ecg(names, are_labels):
    assert choose_lead(names, None, "it", are_labels=are_labels) == len(names) - 1


@pytest.mark.parametrize(
    "names",
    [
        ["EEG Fpz-Cz", "V-EOG", "ECG HR"],
        ["Fp1", "Fp2", "A1", "X1"],
        ["C3-A2", "Chin", "Leg"],
        ["Flow", "Push"],
        ["ramp", "squarewave"],
    ],
)
def test_a_recorder_that_labels_its_signals_would_have_named_an_ecg(names):
    with pytest.raises(BeatlineError, match=f"has no ECG signal, only {', '.join(names)}"):
        choose_lead(names, None, "it", are_labels=True)


def test_a_tables_unknown_names_are_taken_unless_others_say_what_they_are():
    assert choose_lead(["uno", "due"], None, "it") == 0
    assert choose_lead(["resp", "cuore"], None, "it") == 1
    assert choose_lead(["push", "resp", "value"], None, "it") == 2
    with pytest.raises(BeatlineError, match="has no ECG signal"):
        choose_lead(["push", "resp", "pull"], None, "it")


def test_a_lead_is_found_by_its_word_if_only_one_has_it():
    names = ["ECG I", "ECG II", "ECG III (mV)"]
    assert [choose_lead(names, wanted, "it") for wanted in ("ii", "I", "III", "1")] == [1, 0, 2, 1]
    with pytest.raises(BeatlineError, match="has no lead 'ECG'"):
        choose_lead(names, "ECG", "it")
