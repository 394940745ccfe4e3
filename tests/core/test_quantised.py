"""The SVMs in integers, against ONNX Runtime's."""

from dataclasses import replace

import numpy as np
import pytest

from beatline import BeatlineError
from beatline.core.base import filters, network, svm
from beatline.core.heart import candidate_inputs, candidate_network
from beatline.core.pipeline import BeforeModels
from beatline.core.stages import Profile
from beatline.engine.models import AF, HRV, QRS, SVM, VF
from beatline.engine.plan import make_plan
from beatline_models.parameters import read_parameters
from beatline_sim.firmware import quantise as quantising
from beatline_sim.firmware.state import narrowed
from beatline_sim.patient import synthesize
from checked_integers import CheckedRecord, Word
from kernels import before_models


@pytest.mark.parametrize("name", [SVM, VF, AF])
def test_scores_are_close_and_never_overflow(name):
    bound = make_plan().models[name]
    model, work = CheckedRecord.of(quantising.quantise(bound)[0]), CheckedRecord(svm.SvmWork)
    limits, random = read_parameters(bound.model), np.random.default_rng(0)
    middle, half = (limits.low + limits.high) / 2, (limits.high - limits.low) / 2
    near = middle + half * random.normal(0, 0.1, (8, len(half)))
    extreme = random.choice([-(2**15), 2**15 - 1], (8, len(half)))
    rows = np.zeros((16, bound.columns.max() + 1), np.int16)
    rows[:, bound.columns] = np.concatenate([near, extreme])
    for row, margins in zip(rows.tolist(), bound.margins(rows), strict=True):
        svm.take(model, work, [Word(value) for value in row])
        scores = [svm.score(model, work, i) / 2**svm.SCORE_BITS for i in range(len(margins))]
        assert scores == pytest.approx(margins, abs=0.01)


def test_the_network_is_close_and_never_overflows():
    plan, random = make_plan(), np.random.default_rng(0)
    weights = CheckedRecord.of(plan.parts.network[0])
    work = CheckedRecord(candidate_network.CandidateNetwork)

    def run(row):
        for index, value in enumerate(row.tolist()):
            work.inputs[index] = value
        for part in range(network.count_parts()):
            network.begin(weights, work, part)
        return network.finish(weights, work) / 2**network.VALUE_BITS

    rows = np.rint(random.normal(0, 150, (8, len(candidate_inputs.NAMES)))).astype(int)
    exact = plan.models[QRS].margins(rows / 2**network.VALUE_BITS)[:, 0]
    assert [run(row) for row in rows] == pytest.approx(exact, abs=0.15)
    first = plan.parts.network["first"]["weights"][0].reshape(-1, rows.shape[1])
    for unit in first:
        run(np.sign(unit).astype(int) * network.LARGEST_VALUE)


def test_a_model_that_is_no_svm_is_refused():
    with pytest.raises(BeatlineError, match="does not hold SVMs"):
        quantising.quantise(make_plan().models[HRV])


def test_a_model_beyond_the_integers_is_refused(monkeypatch):
    bound = make_plan().models[AF]
    parameters = read_parameters(bound.model)
    heavy = [replace(machine, weights=machine.weights * 1e3) for machine in parameters.machines]
    monkeypatch.setattr(
        quantising, "read_parameters", lambda _: replace(parameters, machines=heavy)
    )
    with pytest.raises(BeatlineError, match="as a weight"):
        quantising.quantise(bound)


@pytest.mark.slow
@pytest.mark.parametrize("size", [16_000, 33_000, 2**31 - 3])
def test_no_input_overflows_the_small_state(size):
    random, state = np.random.default_rng(0), CheckedRecord(narrowed(BeforeModels.dtype))
    state.lead.filters.narrowing = filters.TO_16_BITS
    signal = synthesize(8, pattern="NNV").signal
    parts = [
        signal / np.abs(signal).max() * size,
        np.tile(np.repeat([size, 0, -size], [9, 60, 9]), 12),
        np.tile(np.repeat([size, -size], 8), 40),
        random.uniform(-size, size, 800),
    ]
    # A sample out of range is stored before that is noticed, and is replaced within the call.
    state.lead.filters._values["signal"] = CheckedRecord(filters.Filters.dtype["signal"])
    stages, found = before_models(Profile.RULES), state.heart.reports
    for sample in np.concatenate(parts).astype(int).tolist():
        stages(state, None, [Word(sample)])
        assert all(abs(value) < 2**15 for value in state.lead.filters.signal._values.values())
    assert found.peak_time
    assert found.beat_time
