"""Small generated inputs, so that every feature is tested without outside data."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import kaldiio
import numpy as np

import kaldi_mdl as km
from kaldi_mdl.formats.gmm_accs import put_gmm_accs
from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.model.sentences import Sentences
from kaldi_mdl.model.topology import HmmState, TopologyEntry
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.model.tree import Leaf, Table
from kaldi_mdl.tree.stub_map import stub_map

SILENCE, UNSEEN, PHONES = 1, 9, range(1, 11)
NAMES = ["<eps>", "sil", "a_B", "a_E", "б", "c", "d", "e", "f", "unseen", "g"]  # noqa: RUF001
CHAIN = km.Topology(
    (
        TopologyEntry(
            tuple(range(1, 11)), (HmmState(0, 1, ((0, 0.5), (1, 0.5))), HmmState(None, None, ()))
        ),
    )
)


@dataclass(frozen=True)
class System:
    stats: km.TreeStats
    roots: km.Roots
    questions: km.Questions
    topology: km.Topology

    def __iter__(self):
        return iter((self.stats, self.roots, self.questions, self.topology))

    @classmethod
    def generate(cls, seed, frames=30_000, dim=4, width=3, centre=1, folds=(1, 1, 1, 1), refine=0):
        """Has every kind of root, a context-independent phone, and a root with no data."""
        random = np.random.default_rng(seed)
        spoken = [phone for phone in PHONES if phone != UNSEEN]
        contexts = random.choice([0, *spoken], (frames, width))
        contexts[:, centre] = random.choice(spoken, frames)
        classes = random.integers(3, size=frames)
        x = (
            random.normal(size=(frames, dim))
            + random.normal(0, 1, (11, 3, dim))[contexts[:, centre], classes]
        )
        for position in range(width):
            x += random.normal(0, 0.5, (11, dim))[contexts[:, position]]
        contexts[np.ix_(contexts[:, centre] == SILENCE, np.arange(width) != centre)] = -1
        fold_of = random.choice(len(folds), frames, p=np.divide(folds, sum(folds)))
        stats = km.TreeStats.from_frames(x, contexts, classes, folds=fold_of)
        said = Sentences.tally(np.arange(800).reshape(100, 8), np.ones(100), np.ones(100))
        stats = replace(stats, sentences=said)
        roots = km.Roots([
            km.Root([1], shared=False, split=False), km.Root([2, 3]), km.Root([4], shared=False),
            km.Root([5, 6], split=False), km.Root([7]), km.Root([8]), km.Root([9]), km.Root([10]),
        ])  # fmt: skip
        sets = [random.choice(PHONES, random.integers(1, 7)) for _ in range(12)] + [
            [p] for p in PHONES
        ]
        questions = km.Questions.from_phone_sets(sets).compiled(width, 3)
        by_key = {
            key: replace(asked, refine_iters=refine) for key, asked in questions.by_key.items()
        }
        return cls(
            stats, roots, km.Questions(by_key), km.Topology.left_to_right(dict.fromkeys(PHONES, 3))
        )

    def write(self, folder):
        paths = [folder / name for name in ("treeacc", "roots.int", "questions.qst", "topo")]
        writers = (km.write_tree_stats, km.write_roots, km.write_questions, km.write_topology)
        for write, value, path in zip(writers, self, paths, strict=True):
            write(value, path)
        table = "".join(f"{name} {number}\n" for number, name in enumerate([*NAMES, "#0"]))
        (folder / "phones.txt").write_text(table, encoding="utf-8")
        return paths


def flat_model(tree, topology, dim):
    ones = np.ones((tree.num_leaves, dim))
    return km.AcousticModel.from_moments(TransitionModel.for_tree(tree, topology), 0 * ones, ones)


def flat_monophones(topology, dim):
    roots = km.Roots([km.Root([phone], shared=False) for phone in topology.entry_by_phone()])
    return flat_model(stub_map(roots, topology, 1, 0), topology, dim)


def mixtures_of(model):
    """The arrays of each pdf."""
    names = ("gconsts", "weights", "means_invvars", "inv_vars")
    return [
        SimpleNamespace(**{name: getattr(model, name)[rows] for name in names})
        for rows in model.rows_by_pdf
    ]


class Corpus:
    """Utterances drawn from known HMMs, aligned evenly to a topology of `aligned_states`.

    `emit(random, window, state, frames)` gives one state's frames. Phone 1 is silence.
    """

    def __init__(self, folder, lengths, emit, aligned_states=3, utterances=120, reordered=True):
        random, self.folder = np.random.default_rng(0), folder
        self.roots = km.Roots([km.Root([phone]) for phone in lengths])
        self.topology = km.Topology.left_to_right(dict.fromkeys(lengths, aligned_states))
        mono = stub_map(
            km.Roots([km.Root([p], shared=False) for p in lengths]), self.topology, 1, 0
        )
        ids = TransitionModel.for_tree(mono, self.topology).ids
        number = {
            key: n for n, key in enumerate(zip(ids.phone, ids.hmm_state, ids.is_loop, strict=True))
        }
        self.features, self.alignments, labels = {}, {}, []
        for n in range(utterances):
            phones = [0, SILENCE, *random.choice(list(lengths)[1:], 20), SILENCE, 0]
            frames, path = [], []
            for window in zip(phones, phones[1:], phones[2:], strict=False):
                stays = 1 + random.geometric(0.4, lengths[window[1]])
                stays[0] += max(aligned_states - stays.sum(), 0)
                frames += [emit(random, window, state, stay) for state, stay in enumerate(stays)]
                if len(stays) != aligned_states:
                    stays = [
                        len(part) for part in np.array_split(range(stays.sum()), aligned_states)
                    ]
                for state, stay in enumerate(stays):
                    loops = [False] + [True] * (stay - 1)
                    path += [
                        number[window[1], state, loop] for loop in loops[:: 1 if reordered else -1]
                    ]
                    labels += [[n % 4, state, *window]] * stay
            self.features[f"utt{n:04}"] = np.concatenate(frames).astype(np.float32)
            self.alignments[f"utt{n:04}"] = np.array(path, np.int32)
        labels, x = np.array(labels), np.concatenate(list(self.features.values()))
        self.dim = x.shape[1]
        self.stats = km.TreeStats.from_frames(x, labels[:, 2:], labels[:, 1], folds=labels[:, 0])
        self.questions = km.Questions.from_phone_sets([[phone] for phone in lengths])
        System(self.stats, self.roots, self.questions, self.topology).write(folder)
        km.write_model(flat_model(mono, self.topology, self.dim), folder / "ali.mdl")

    def write_first_system(self, **options):
        """The tree, model and occupancies that the step scripts get from Kaldi."""
        tree = km.build_tree(self.stats, self.roots, self.questions, self.topology, **options)
        km.write_tree(tree, self.folder / "0.tree")
        km.write_model(flat_model(tree, self.topology, self.dim), self.folder / "0.mdl")
        frames = np.bincount(tree.map_events(self.stats.events), self.stats.counts)
        kaldiio.save_mat(str(self.folder / "0.occs"), frames.astype(np.float32))
        return [self.folder / name for name in ("0.tree", "0.mdl", "0.occs")]

    def jobs(self, count):
        """For each job: the alignment model, features and alignments, dealt round-robin."""
        for job in range(count):
            names = list(self.features)[job::count]
            for kind, table in (("feats", self.features), ("ali", self.alignments)):
                kaldiio.save_ark(
                    str(self.folder / f"{kind}.{job}"), {name: table[name] for name in names}
                )
            yield [
                self.folder / "ali.mdl",
                f"ark:{self.folder}/feats.{job}",
                f"ark:cat {self.folder}/ali.{job} |",
            ]


def trained_system(seed=0, sizes=(3, 1, 2, 4, 2, 1), flags=15, dim=3):
    """A triphone model and accumulators for it. Gaussian 1 and all of pdf 2 have no frames."""
    random = np.random.default_rng(seed)
    topology = km.Topology.left_to_right({1: 1})
    nodes = [Table(0, len(sizes)), *map(Leaf, range(len(sizes)))]
    transitions = TransitionModel.for_tree(km.Tree(3, 1, tuple(nodes)), topology)
    centres, sizes = random.normal(size=(sum(sizes), dim)), np.array(sizes)
    weights = np.repeat(1 / sizes, sizes)
    model = km.AcousticModel.from_moments(transitions, centres, centres**0, weights, sizes)
    pdfs = np.repeat(np.arange(len(sizes)), sizes)
    counts = random.uniform(15, 300, (len(pdfs), 1)) * (pdfs != 2)[:, None]
    counts[1] = 0
    means, variances = random.normal(0, 3, (len(pdfs), dim)), random.gamma(2, size=(len(pdfs), dim))
    parts = counts[:, 0], counts * means, counts * (variances + means**2)
    occupancies, sums, squares = (part.astype(np.float32) for part in parts)
    transition_counts = np.r_[0, random.integers(10, 99, 2 * len(sizes))].astype(float)
    gathered = sums[:, : dim * (flags & 1)], squares[:, : dim * (flags >> 1 & 1)]
    totals = -90 * counts.sum(), counts.sum()
    accs = GmmAccs(transition_counts, dim, flags, np.array(sizes), occupancies, *gathered, totals)
    return model, accs


def write_trained_system():
    """As 1.mdl and 1.acc in the current folder. Gives the accumulators."""
    model, accs = trained_system()
    km.write_model(model, "1.mdl")
    write_accs(accs, "1.acc")
    return accs


def write_accs(accs, path, binary=True):
    with open(path, "wb") as stream:
        put_gmm_accs(stream, accs, binary)
