"""One update of a model. This is the counterpart of Kaldi's gmm-est.cc; start reading here.

The command and the aligner both call `update_model`, with a plan from `schedule`.
"""

import logging
from dataclasses import replace

import numpy as np

from kaldi_mdl import arguments
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.gmm.merging import MergingRule, merge_gaussians
from kaldi_mdl.gmm.mixing_up import affordable_sizes, min_occupancies, split_gaussians, target_sizes
from kaldi_mdl.gmm.prior import map_variances
from kaldi_mdl.gmm.schedule import Plan, UpdateOptions
from kaldi_mdl.gmm.tied_variance import tied_estimates
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints

log = logging.getLogger(__name__)

_ANY_FRAME = 0.5  # an occupancy that one frame passes, and rounding errors do not
_LEAST_TRANSITIONS, _TRANSITION_FLOOR = 5.0, 0.01  # the defaults of Kaldi's gmm-est
_FLOORINGS = 3  # as in Kaldi, flooring and scaling to a sum of 1 take so many turns


def update_model(model: AcousticModel, accs: GmmAccs, plan: Plan) -> AcousticModel:
    """Re-estimate a model by MAP from one iteration's accumulators, and resize its mixtures.

    Args:
        model: the model that the accumulators were gathered with.
        accs: as `read_gmm_accs` gives them. They are not changed.
        plan: as `plan_update` gives it for this model.

    Returns:
        The new model.

    Raises:
        KaldiMdlError: if the accumulators are another model's, or could not come from real frames.
    """
    accs = arguments.instance("accs", accs, GmmAccs)
    arguments.instance("model", model, AcousticModel).check_accs(accs)
    options = arguments.instance("plan", plan, Plan).options
    # The prior is right only for plain sums over frames.
    prior_count = 0.0 if accs.why_not_plain_sums else plan.prior_count

    # 1. Update the transition probabilities (Kaldi: TransitionModel::MleUpdate).
    model = replace(model, transitions=_new_transitions(model.transitions, accs.transition_counts))

    # 2. Merge the Gaussians that have lost their frames. Kaldi drops them instead, in step 4.
    if plan.chooses_sizes:
        least = min_occupancies(accs.pdf_frames, options)
        rule = MergingRule(prior_count, options.min_variance, least)
        accs, rows = merge_gaussians(accs, affordable_sizes(accs.pdf_frames, options), rule)
        model = model.of_rows(rows, accs.mixture_sizes)

    # 3. Estimate the means and variances (Kaldi: MleAmDiagGmmUpdate, which has no prior).
    if plan.ties_variances:
        log.info("Estimating a mean for each state, and one variance for all")
        means, variances = tied_estimates(accs.moments(), [model.transitions.phone_of_pdf])
    else:
        log.info("Estimating the variances by MAP, with a prior count of %g", prior_count)
        own = accs.moments()
        means, variances = own.means, map_variances(own, prior_count, plan.directions)

    # 4. Floor them. A Gaussian with too few frames keeps its old ones, or is dropped.
    drops = options.remove_low_count_gaussians and not plan.chooses_sizes
    # Where the prior is worth Kaldi's minimum, one frame is enough, so rare phones are trained too.
    is_backed = not drops and prior_count >= options.min_gaussian_occupancy
    has_frames = accs.occupancies > (_ANY_FRAME if is_backed else options.min_gaussian_occupancy)
    is_updated = (has_frames & (accs.weights > options.min_gaussian_weight)) | plan.ties_variances
    model = _with_estimates(model, accs, means, variances, is_updated, options)
    if drops:
        model = model.of_rows(*_survivors(is_updated, accs.mixture_sizes))

    # 5. Split Gaussians, towards each pdf's share of the ceiling (Kaldi: SplitByCount).
    before = model.num_gaussians
    if plan.splits:
        sizes = target_sizes(accs.pdf_frames, model.mixture_sizes, options, plan.chooses_sizes)
        model = split_gaussians(model, sizes, options.perturb_factor)
    # The wording of this line and the next two is what steps/info/gmm_dir_info.pl looks for.
    log.info(
        "Split %d states with ceiling %d: split #Gauss from %d to %d",
        model.num_pdfs, options.mix_up, before, model.num_gaussians,
    )  # fmt: skip
    return replace(model, note=plan.note)


def _with_estimates(
    old: AcousticModel, accs: GmmAccs, means: Floats, variances: Floats, is_updated: Bools,
    options: UpdateOptions,
) -> AcousticModel:  # fmt: skip
    """Make the model of these estimates, (gaussians, dim), which are overwritten."""
    floored = (variances < options.min_variance).sum(axis=1) * is_updated
    np.maximum(variances, options.min_variance, out=variances)
    if old.dim == accs.dim:
        variances[~is_updated] = 1 / old.inv_vars[~is_updated]
        means[~is_updated] = old.means_invvars[~is_updated] * variances[~is_updated]
    else:  # after gmm-acc-stats-twofeats; Kaldi too starts from unit Gaussians then
        means[~is_updated], variances[~is_updated] = 0.0, 1.0
    log.info(
        "%d variance elements floored in %d Gaussians, out of %d; %d had too few frames to update",
        floored.sum(), np.count_nonzero(floored), len(floored), (~is_updated).sum(),
    )  # fmt: skip
    loglike, frames = accs.totals or (0.0, 0.0)
    if frames:
        log.info("Overall avg like per frame = %g over %d frames.", loglike / frames, frames)
    weights = np.maximum(accs.weights, options.min_gaussian_weight)
    if not (is_sound := (variances > 0) & (means * means + variances < np.finfo("f").max)).all():
        raise KaldiMdlError(
            f"{accs.source}: gives pdf {accs.pdf_of(int(is_sound.all(axis=1).argmin()))} a huge "
            "mean or a variance of zero; check the features, then accumulate again"
        )
    return AcousticModel.from_moments(old.transitions, means, variances, weights, old.mixture_sizes)


def _survivors(is_updated: Bools, sizes: Ints) -> tuple[Ints, Ints]:
    """List the rows that stay, and the new sizes. As in Kaldi, a pdf keeps at least its last."""
    pdfs, stays = np.arange(len(sizes)).repeat(sizes), is_updated.copy()
    stays[sizes.cumsum() - 1] |= np.bincount(pdfs, stays) == 0
    return np.flatnonzero(stays), np.bincount(pdfs[stays])


def _new_transitions(old: TransitionModel, counts: Floats) -> TransitionModel:
    """Estimate them from counts by transition-id. A state that was hardly seen keeps its own."""
    states, counts = old.ids.state[1:], counts[1:]
    is_seen = (np.bincount(states, counts) >= _LEAST_TRANSITIONS) & (np.bincount(states) > 1)
    probabilities = np.where(is_seen[states], counts, 1.0)
    for _ in range(_FLOORINGS):
        probabilities /= np.bincount(states, probabilities)[states]
        np.maximum(probabilities, _TRANSITION_FLOOR, out=probabilities)
    log_probs = old.log_probs.astype(np.float32)
    log_probs[1:][is_seen[states]] = np.log(probabilities[is_seen[states]])
    return replace(old, log_probs=log_probs)
