"""The public names."""

from kaldi_mdl.api.gmms import plan_update as plan_update, smooth_gaussians as smooth_gaussians
from kaldi_mdl.api.trees import build_tree as build_tree, sum_tree_stats as sum_tree_stats
from kaldi_mdl.errors import KaldiMdlError as KaldiMdlError
from kaldi_mdl.formats.gmm import read_model as read_model, write_model as write_model
from kaldi_mdl.formats.gmm_accs import read_gmm_accs as read_gmm_accs
from kaldi_mdl.formats.phones import read_phones as read_phones
from kaldi_mdl.formats.questions import (
    read_questions as read_questions,
    write_questions as write_questions,
)
from kaldi_mdl.formats.roots import read_roots as read_roots, write_roots as write_roots
from kaldi_mdl.formats.topology import (
    read_topology as read_topology,
    write_topology as write_topology,
)
from kaldi_mdl.formats.tree import read_tree as read_tree, write_tree as write_tree
from kaldi_mdl.formats.tree_stats import (
    read_tree_stats as read_tree_stats,
    write_tree_stats as write_tree_stats,
)
from kaldi_mdl.gmm.update import update_model as update_model
from kaldi_mdl.model.gmm import AcousticModel as AcousticModel
from kaldi_mdl.model.questions import Questions as Questions
from kaldi_mdl.model.roots import Root as Root, Roots as Roots
from kaldi_mdl.model.stats import TreeStats as TreeStats
from kaldi_mdl.model.topology import Topology as Topology
from kaldi_mdl.model.tree import Tree as Tree
