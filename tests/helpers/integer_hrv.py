"""The `hrv` event as a device makes it, and how near to the host's it must be."""

from beatline.core.rhythm import hrv_measures, hrv_window

# By the host's name: the device's field, and the share and the amount in its units by which it may
# be off. The larger of the two counts.
TOLERANCES = {
    "mean_nn": ("mean_nn_us", 0, 1),
    "sdnn": ("sdnn_us", 0.001, 2),
    "rmssd": ("rmssd_us", 0.001, 2),
    "sdsd": ("sdsd_us", 0.001, 2),
    "pnn10": ("pnn10_percent", 0, 0.5),
    "pnn50": ("pnn50_percent", 0, 0.5),
    "pnn100": ("pnn100_percent", 0, 0.5),
    "sd1_sd2": ("sd1_sd2_permille", 0.01, 1),
    "spectral_entropy": ("spectral_entropy_microbits", 0.015, 3),
}


def assert_same_measures(fields, event):
    """`fields` has those of `HrvResult` by name, and `event` is an `Hrv`.

    This leaves out `abnormal`, which differs on a few windows in a thousand.
    """
    for name, (field, share, amount) in TOLERANCES.items():
        expected = getattr(event, name) * hrv_measures.SCALES[name]
        gap = abs(int(fields[field]) - expected)
        assert gap <= max(share * expected, amount) + 1e-6, f"{field}: {fields[field]} for {event}"


def make_event(window, work, model, result):
    """A device's calls for a full window, which they use up. Say whether it gives an event."""
    hrv_measures.measure(window, work)
    hrv_measures.judge(work, model)
    if not hrv_window.keep_nn(window):
        return False
    hrv_measures.measure(window, work)
    hrv_measures.write(result, work)
    return True
