"""A recipe's folder with stand-ins for Kaldi, and readers of the records that training logs."""

import shutil
from pathlib import Path

from support import REPO, run
from synthetic import Corpus, flat_model

import kaldi_mdl as km
from kaldi_mdl.formats.records import parse_record, record_in
from kaldi_mdl.model.records import Provenance, UpdateRecord
from kaldi_mdl.tree.stub_map import stub_map

STEPS = REPO / "kaldi_mdl/steps"
INPUTS = "data lang ali"
STAND_INS = {
    "utils/parse_options.sh": """while [[ ${1:-} == --* ]]; do
        name=${1#--}; name=${name//-/_}
        [ -n "${!name+set}" ] || { echo "invalid option $1" >&2; exit 1; }
        printf -v "$name" %s "$2"; shift 2; done""",
    "utils/split_data.sh": "",
    "utils/lang/check_phones_compatible.sh": "",
    "steps/train_deltas.sh": """echo "$@" >trained; dir=${*: -1}
        [ -z "${TRAINING_FAILS:-}" ] || { echo "ERROR (gmm-est) no luck" >$dir/log/z.log; exit 1; }
        mv $dir/1.mdl $dir/final.mdl""",
    "bin/run.pl": """jobs=1; [[ $1 != JOB=* ]] || { jobs=${1##*:}; shift; }; log=$1; shift
        for word; do [[ $word == *' '* ]] && line+=" \\"$word\\"" || line+=" $word"; done
        for job in $(seq $jobs); do
          bash -c ". ./path.sh; ${line//JOB/$job}" >${log//JOB/$job} 2>&1 || exit 1; done""",
    "bin/apply-cmvn": 'part=${1#*ark:}; cat "${part%/*}/feats.ark"',
    "bin/add-deltas": "cat",
    "bin/cluster-phones": 'echo "$@" >clustered; cp "${@: -2}"',
    "bin/compile-questions": 'cp "${@: -2}"',
    "bin/tree-info": """python -c "import kaldi_mdl as km
print('num-pdfs', km.read_tree('$2').num_leaves)" """,
    "bin/gmm-init-model": f"""PYTHONPATH={REPO}/tests python - "${{1#*=}}" "${{@:2}}" <<END
import sys, numpy, kaldi_mdl as km, synthetic
occs, tree, stats, topo, model = sys.argv[1:]
tree, stats = km.read_tree(tree), km.read_tree_stats(stats)
km.write_model(synthetic.flat_model(tree, km.read_topology(topo), stats.dim), model)
frames = numpy.bincount(tree.map_events(stats.events), stats.counts, tree.num_leaves)
print("[", *frames, "]", file=open(occs, "w"))
END""",
}


def _record(log, kind):
    text = record_in(log.read_text())
    return text and parse_record(text, kind, str(log))


def tree_record(folder):
    """Reads how we built an experiment's tree. None if Kaldi built it."""
    return _record(Path(folder, "log/build_tree.log"), Provenance)


def update_records(folder):
    """Reads the record of each update of an experiment. Kaldi's own have None."""
    return [_record(log, UpdateRecord) for log in Path(folder).glob("log/update.*.log")]


def emit(random, window, state, frames):
    return random.normal(3 * state + (window[0] == 2), 1, (frames, 2)) + 5 * window[1]


def lay_out(folder, utterances=24, states=3):
    """Writes a recipe's folder with two jobs of alignments. Phone 4 is never said."""
    (folder / "made").mkdir()
    corpus = Corpus(folder / "made", dict.fromkeys((1, 2, 3), states), emit, states, utterances)
    names = list(corpus.features)
    texts = {
        "path.sh": "export PATH=$PWD/bin:$PATH\n",
        "ali/num_jobs": "2",
        "data/feats.scp": "\n" * len(names),
        "data/cmvn.scp": "",
        "data/utt2spk": "".join(f"{name} s{n // 3}\n" for n, name in enumerate(names)),
        "lang/phones.txt": "<eps> 0\nsil 1\na 2\nb 3\nrare 4\n",
        "lang/phones/sets.int": "1\n2\n3\n",
        "lang/phones/roots.int": "".join(f"shared split {phone}\n" for phone in range(1, 5)),
        "lang/phones/context_indep.csl": "1",
        "lang/phones/silence.csl": "1",
        "lang/phones/extra_questions.int": "",
        **{name: f"#!/bin/bash\n{body}\n" for name, body in STAND_INS.items()},
    }
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    km.write_topology(
        km.Topology.left_to_right(dict.fromkeys(range(1, 5), states)), folder / "lang/topo"
    )
    topology, roots = (
        km.read_topology(folder / "lang/topo"),
        [km.Root([p], False) for p in range(1, 5)],
    )
    mono = stub_map(km.Roots(roots), topology, 1, 0)
    km.write_model(flat_model(mono, topology, 2), folder / "ali/final.mdl")
    for job, _ in enumerate(corpus.jobs(2), 1):
        (folder / f"data/split2/{job}").mkdir(parents=True)
        shutil.copy(folder / f"made/feats.{job - 1}", folder / f"data/split2/{job}/feats.ark")
        run(f"gzip <made/ali.{job - 1} >ali/ali.{job}.gz", cwd=folder)
    return corpus
