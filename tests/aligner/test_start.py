"""The flat start's reading of the aligner's jobs."""

from types import SimpleNamespace

from synthetic import write_trained_system

from kaldi_mdl.aligner.start import start_small


def test_a_dictionary_with_no_utterance_in_the_subset_is_skipped(tmp_path, monkeypatch):
    """As the aligner's newest source leaves it: a file of graphs, and no list of features."""
    monkeypatch.chdir(tmp_path)
    write_trained_system()
    (tmp_path / "fsts.rare.ark").touch()
    job = SimpleNamespace(
        training_dictionaries=[SimpleNamespace(name="rare")],
        corpus=SimpleNamespace(current_subset_directory=tmp_path),
        construct_path=lambda folder, kind, suffix, name: folder / f"{kind}.{name}.{suffix}",
        construct_feature_archive=lambda folder, name: (folder / f"feats.{name}.scp").read_text(),
    )
    trainer = SimpleNamespace(jobs=[job], working_directory=tmp_path, model_path="1.mdl")
    aligned_equally = []
    start_small(trainer, aligned_equally.append)
    assert aligned_equally == [trainer]
