"""The benchmark of phone boundaries: its corpora, its scoring, and a run through real Kaldi."""

import re
import sys
import zipfile

import numpy as np
import pytest
import soundfile
from praatio import textgrid
from support import REPO, run

sys.path.append(str(REPO / "benchmarks/boundaries"))
from boundary_errors import difference, errors_of
from labelled_corpora import joined, lay_out, padded, read_speaker, speakers_in
from routes import Found

PHONES = [(0, "h#"), (100, "bcl"), (150, "b"), (200, "q"), (220, "iy"), (300, "iy"), (400, "s")]
PHONES += [(500, "pau"), (600, "ux"), (700, "h#")]


@pytest.fixture
def clone(tmp_path):
    """Laid out as TIMIT's sample, with noise for sound."""
    (folder := tmp_path / "corpora/timit/dr1-fab0").mkdir(parents=True)
    for name in ("sa1", "sa2", "sx3"):
        soundfile.write(folder / f"{name}.wav", np.random.default_rng(0).random(12_800) / 9, 16_000)
        (folder / f"{name}.phn").write_text("".join(f"{16 * ms} 0 {p}\n" for ms, p in PHONES))
        (folder / f"{name}.wrd").write_text("1600 0 be\n6400 0 s\n9600 0 oo\n")
    return tmp_path


def recordings_of(clone):
    return [one for item in speakers_in(clone).items() for one in read_speaker(*item)]


def test_words_end_where_timit_says_and_no_pause_is_told(clone):
    lay_out(recordings_of(clone), clone / "out")
    assert (clone / "out/words.dict").read_text() == "w0\tvcl b iy\nw1\ts\nw2\tuw\n"
    assert (clone / "out/corpus/dr1fab0/dr1fab0_sa1.lab").read_text() == "w0 w1 w2"


def test_padding_and_joining_move_the_labels_with_the_sound(clone):
    first, second, _ = recordings_of(clone)
    long = joined([padded(first, 1), second])
    assert [phone.start for phone in long.phones if phone.name == "vcl"] == [1100, 2900]
    assert (long.samples[16_000:28_800] == first.samples).all()
    assert long.milliseconds == 3600
    assert long.words == 2 * first.words


def test_voxangeles_is_resampled_and_loses_its_diacritics(tmp_path):
    grid = textgrid.Textgrid()
    for tier in ("words", "phones"):
        grid.addTier(textgrid.IntervalTier(tier, [(0.1, 0.2, "t\u02b0"), (0.2, 0.4, "\xe1")], 0, 1))
    grid.save(str(tmp_path / "abc-1.TextGrid"), "long_textgrid", True)
    soundfile.write(tmp_path / "abc-1.wav", np.zeros((44_100, 2)), 44_100)
    (tmp_path / "data/audited_aligned").mkdir(parents=True)
    with zipfile.ZipFile(tmp_path / "data/audited_aligned/abc.zip", "w") as archive:
        for path in tmp_path.glob("abc-1.*"):
            archive.write(path, f"abc/{path.name}")
    (one,) = recordings_of(tmp_path)
    assert (one.name, one.words, one.milliseconds) == ("abc_abc1", [("u74", "u61")], 1000)


def test_every_start_counts_and_every_end_before_a_pause(clone):
    found = [(90, 150), (150, 225), (225, 400), (400, 530), (600, 660)]
    errors = errors_of(recordings_of(clone), {"dr1fab0_sa2": [Found("", *one) for one in found]})
    assert [list(one) for one in errors] == [[], [10, 0, 5, 0, 30, 0, 40], []]


def test_an_interval_covers_the_recordings_and_the_runs():
    random = np.random.default_rng(0)
    stock = [random.uniform(10, 20, 30) for _ in range(40)]
    better, worse = ([one + shift for one in stock] for shift in (-3, 1))
    assert difference([better], [stock]) == pytest.approx((-3, -3, -3))
    arm = 12.706 * 2  # Student's t of one degree of freedom, times the standard error of the runs
    assert difference([better, worse], [stock]) == pytest.approx((-1, -1 - arm, -1 + arm), abs=0.01)
    better[0] = np.empty(0)
    assert difference([better], [stock])[0] == pytest.approx(-3)


def test_one_command_scores_stock_and_refuses_a_folder_in_use(kaldi_scripts, clone):
    command = f"python {REPO}/benchmarks/boundaries/run.py {clone}"
    shown = run(f"{command} {clone}/work --systems stock --last-stage mono").stdout
    assert re.search(r"mono +stock +0 failed +mean +\d", shown)
    assert "is in use" in run(f"! {command} {clone}").stderr
