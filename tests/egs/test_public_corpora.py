"""The recipes' readers of public repositories, on small copies of their layouts."""

import sys

import kaldiio
import numpy as np
import pytest
import soundfile
from support import REPO, run

SENTENCES = [f"да {'нет ' * count}".strip() for count in range(1, 13)]


def table(path):
    return dict(line.split(" ", 1) for line in path.read_text("utf-8").splitlines())


@pytest.fixture
def voxforge(tmp_path):
    corpus, prompts = tmp_path / "clone/voxforge_ru", []
    for speaker in range(12):
        (corpus / f"feat/s{speaker}-2012-abc/wav").mkdir(parents=True)
        for number, said in enumerate(SENTENCES):
            name = f"s{speaker}-2012-abc/wav/{number}"
            frames = np.full((5, 13), len(said.split()), "<f4")
            header = np.int32(frames.size).tobytes()
            (corpus / f"feat/{name}.mfc").write_bytes(header + frames.tobytes())
            prompts.append(f"<s> <sil> {said} </s> ({name})\n")
    (corpus / "etc").mkdir()
    (corpus / "etc/PROMPTS_all").write_text("".join(prompts), "utf-8")
    entries = "да D A0\nда Dl A0\nнет N0 E0 T\nно N O0\n"  # noqa: RUF001
    (corpus / "etc/PROMPTS_all_dict").write_text(entries, "utf-8")
    return corpus.parent


@pytest.mark.parametrize("same", [False, True])
def test_voxforge_is_tested_on_strangers(voxforge, tmp_path, same):
    out, script = tmp_path / "out", REPO / "benchmarks/corpora/voxforge_ru.py"
    run([sys.executable, script, voxforge, out, *["--same-sentences"] * same])
    trained, tested = (set(table(out / name / "utt2spk").values()) for name in ("train", "dev"))
    assert len(trained) + len(tested) == len(trained | tested) == 12
    heard, text = set(table(out / "train/text").values()), table(out / "dev/text")
    assert {said in heard for said in text.values()} == {same}
    for name, frames in kaldiio.load_ark(str(out / "dev/feats.ark")):
        assert frames.tolist() == [[len(text[name].split())] * 13] * 5
    lexicon = (out / "dict/lexicon.txt").read_text("utf-8").splitlines()
    assert lexicon == ["<UNK> SPN", "да D A0", "нет N0 E0 T"]


def test_mboshi_takes_its_speakers_from_the_names(kaldi_scripts, tmp_path):
    noise = np.random.default_rng(0).normal(size=4000) / 10
    for part in ("train", "dev"):
        (folder := tmp_path / "clone/full_corpus_newsplit" / part).mkdir(parents=True)
        soundfile.write(folder / f"abiayi_{part}.wav", noise, 16000, "PCM_16")
        (folder / f"abiayi_{part}.mb.cleaned").write_text("wa itsωώ\n", "utf-8")
    (tmp_path / "utils").symlink_to(kaldi_scripts / "utils")
    script = REPO / "egs/mboshi/local/prepare_data.sh"
    run(f"python={sys.executable} {script} $PWD/clone", cwd=tmp_path)
    assert table(tmp_path / "data/all/utt2spk") == {"abiayi-abiayi_train": "abiayi"}
    assert table(tmp_path / "data/all_test/text") == {"abiayi-abiayi_dev": "wa itsωώ"}
