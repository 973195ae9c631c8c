"""Experiment folders with the lines that Kaldi's scripts and ours leave in them."""

import shutil
from pathlib import Path

from synthetic import flat_model

import kaldi_mdl as km
from kaldi_mdl.formats.records import encode_record
from kaldi_mdl.model.records import Provenance, UpdateRecord


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, "utf-8")


def trained(name, system, ours=True, smoothed=True, frames=500, failed=(), leaves=24, chosen=24):
    """A finished stage of 400 utterances, with one Gaussian and `frames` frames in each leaf."""
    folder, tree = Path(name), km.build_tree(*system, criterion="mdl", max_leaves=leaves)
    size = tree.num_leaves
    write(folder / "num_jobs", "2\n")
    km.write_tree(tree, folder / "tree")
    km.write_model(flat_model(tree, system.topology, 1), folder / "10.mdl")
    (folder / "final.mdl").symlink_to("10.mdl")
    shutil.copy("phones.txt", folder)
    write(folder / "final.occs", f"[ {f'{frames} ' * size}]")
    record = encode_record(Provenance("mdl", 40, 0.0, chosen), leaves=size)
    said = f"LOG (build-tree) Record: {record}\n" * ours
    write(
        folder / "log/build_tree.log",
        f"# build-tree --max-leaves=40 treeacc tree\n{said}"
        f"LOG (build-tree{'' if ours else '[5.5]:main():bin/build-tree.cc:1'}) Wrote tree\n",
    )
    update(folder, 9, smoothed)
    for job, names in ((1, failed), (2, ())):
        align(folder, 5, job, names)
    return folder


def update(folder, iteration, is_ours, more="", **recorded):
    write(
        folder / f"log/update.{iteration}.log",
        "# gmm-est --mix-up=2998 in.mdl accs out.mdl\n"
        + f"LOG (gmm-est) Record: {encode_record(UpdateRecord(**recorded))}\n" * is_ours
        + f"{more}LOG (gmm-est[5.5]:main():gmmbin/gmm-est.cc:146) Written model to out.mdl\n",
    )


def align(folder, iteration, job, failed):
    write(
        folder / f"log/align.{iteration}.{job}.log",
        "".join(f"WARNING () Did not successfully decode file {u}, len = 9\n" for u in failed)
        + f"LOG () Done {200 - len(failed)}, errors on {len(failed)}\n",
    )


def score(folder, errors, decode="decode", details=True):
    """As steps/score_kaldi.sh leaves it, for utterances of ten words with these errors."""
    words = 10 * len(errors)
    for weight, total in ((9, sum(errors) + 3), (10, sum(errors))):
        write(
            folder / decode / f"wer_{weight}_0.0",
            f"compute-wer\n%WER {100 * total / words:.2f} [ {total} / {words}, 0 ins ]\n",
        )
    if details:
        lines = (f"u{n} ref a{n}\nu{n} #csid {10 - e} {e} 0 0\n" for n, e in enumerate(errors))
        write(folder / decode / "scoring_kaldi/wer_details/per_utt", "".join(lines))
