"""A recipe and the two step scripts under Kaldi's unmodified scripts, on a tenth of AN4."""

import csv

import pytest
from support import REPO, run
from synthetic_recipe import tree_record, update_records

import kaldi_mdl as km

SYSTEMS = ["stock", "mixtures", "smooth", "sss"]
GAUSSIANS = 600


@pytest.fixture(scope="module")
def work(kaldi_scripts, shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("comparison")
    run(f"""{REPO}/egs/an4/run.sh --features {shared}/corpora/an4 --work {folder} --every 10 \
        --test-every 10 --nj 2 --schedule quick --leaves 200 --gaussians {GAUSSIANS} \
        --systems {",".join(SYSTEMS)}""")
    return folder


def test_the_table_has_each_systems_model_and_word_errors(work):
    rows = list(csv.DictReader((work / "results.tsv").read_text().splitlines(), delimiter="\t"))
    assert [row["system"] for row in rows] == SYSTEMS
    for row in rows:
        model = km.read_model(work / "exp" / row["system"] / "final.mdl")
        assert (int(row["leaves"]), int(row["gaussians"])) == (model.num_pdfs, model.num_gaussians)
        assert float(row["wer"]) < 60
    stock, _, smooth, _ = (float(row["wer"]) for row in rows)
    assert smooth < stock
    assert float(rows[2]["vs_stock"]) == pytest.approx(smooth - stock, abs=0.011)


def test_only_smooth_has_our_updates_and_only_stock_has_kaldis_tree(work):
    for name in ("smooth_mono", "smooth"):
        assert {one.why_not_smoothed for one in update_records(work / "exp" / name)} == {None}
    for name in ("mono", "stock", "mixtures", "sss"):
        assert set(update_records(work / "exp" / name)) == {None}
    assert [name for name in SYSTEMS if not tree_record(work / "exp" / name)] == ["stock"]


def test_train_deltas_mdl_keeps_the_sizes_that_it_chose(work):
    folder = work / "exp/mixtures"
    model, chosen = km.read_model(folder / "final.mdl"), int((folder / "num_gauss").read_text())
    assert tree_record(folder).criterion == "cv"
    assert model.num_pdfs == km.read_tree(folder).num_leaves < chosen
    assert model.num_gaussians == pytest.approx(chosen, rel=0.05)


def test_train_sss_trains_with_the_topology_that_it_learnt(work):
    # At the default penalty, so little speech changes no phone's length.
    run(f"""$(kaldi-mdl steps-dir)/train_sss.sh --search-opts --temporal-scale=0.1 --num-iters 4 \
        --max-iter-inc 2 {GAUSSIANS} data/train data/lang exp/mono_ali data/learnt exp/learnt
    """, cwd=work)  # fmt: skip
    model = km.read_model(work / "exp/learnt/final.mdl")
    given, learnt, trained = (
        {phone: len(entry.states) for phone, entry in topology.entry_by_phone().items()}
        for topology in (
            km.read_topology(work / "data/lang/topo"),
            km.read_topology(work / "data/learnt/topo"),
            model.transitions.topology,
        )
    )
    assert trained == learnt != given
    assert learnt[1] == given[1], "silence keeps its states"
    assert model.num_gaussians == pytest.approx(GAUSSIANS, rel=0.1)
