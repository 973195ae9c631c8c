from types import SimpleNamespace

import pytest

from kaldi_mdl.aligner import schedule

STAGES = ["monophone", "triphone", "lda", "sat"]


@pytest.mark.parametrize(
    ("lengths", "speakers", "is_default", "kept"),
    [
        ([5] * 12, 12, True, ["monophone"]),
        ([5] * 240, 2, True, ["monophone"]),
        ([5] * 100, 12, True, ["monophone", "triphone"]),
        ([5] * 400, 1, True, ["monophone", "triphone", "sat"]),
        ([2000, 5], 2, True, ["monophone"]),
        ([5] * 12, 1, False, STAGES),
    ],
)
def test_the_stages_suit_the_corpus(monkeypatch, lengths, speakers, is_default, kept):
    def seconds(_, longest):
        return sum(one for one in lengths if one <= longest)

    monkeypatch.setattr(schedule, "speech_seconds", seconds)
    chooser = schedule.Schedule(lambda: [(name, {}) for name in STAGES])
    configs = dict(chooser.defaults()) if is_default else dict.fromkeys(STAGES)
    worker = SimpleNamespace(training_configs=configs, num_speakers=speakers)
    chooser.choose_stages(worker, lambda _: None)
    assert list(worker.training_configs) == kept
    assert chooser.is_start_alone == (kept == ["monophone"])
