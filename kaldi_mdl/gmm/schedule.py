"""What each update of a recipe does. `plan_update` can be read beside this loop of Kaldi's:

    for x in 1 .. num_iters:
        gmm-est --mix-up=$numgauss $x.mdl "gmm-sum-accs - $x.*.acc |" $[x+1].mdl
        if x <= max_iter_inc: numgauss += incgauss

--mix-up is all that a recipe says of where training stands, so each model has a note of the last.
"""

from dataclasses import dataclass
from typing import NamedTuple

from kaldi_mdl import limits
from kaldi_mdl.gmm.prior import DEFAULT_COUNT, DEFAULT_DIRECTIONS
from kaldi_mdl.model.gmm import AcousticModel, MixUpNote
from kaldi_mdl.options import KALDIS, STUDY, option

_TIED_UPDATES = 6  # Kaldi realigns before each, and boundaries have settled by then
_TIED_CEILING = 4  # Gaussians a pdf; a schedule that asks for more so early has few iterations
# A state that fits wrong frames closely keeps them, so a growing flat start needs a stronger prior.
# Without it, boundaries on one minute with long silences are 19 ms off, and with it 13.
_FLAT_START_FACTOR = 5.0


def small_start_option() -> bool:
    return option(True, "Begin a flat start with one variance for all states")


@dataclass(frozen=True, kw_only=True)
class UpdateOptions:
    """The options of gmm-est."""

    small_start: bool = small_start_option()
    choose_gaussians: bool = option(True, "Take --mix-up as a ceiling, and let the data choose")
    smoothing_frames: float = option(
        DEFAULT_COUNT, "Prior count of MAP estimation; 0 gives Kaldi's update", section=STUDY
    )
    smoothing_directions: int = option(
        DEFAULT_DIRECTIONS, "Principal directions in which variances stay free", section=STUDY
    )
    mix_up: int = option(0, "Total of Gaussians to grow towards", section=KALDIS)
    power: float = option(0.2, "Exponent of a pdf's frames in its share of them", section=KALDIS)
    min_count: float = option(20.0, "Fewest frames for each Gaussian of a pdf", section=KALDIS)
    # Kaldi's 0.01 leaves two children alike for many iterations, and longer under a prior.
    perturb_factor: float = option(0.1, "Deviations that split means move by", section=KALDIS)
    min_gaussian_occupancy: float = option(10.0, "Frames that a Gaussian needs", section=KALDIS)
    min_gaussian_weight: float = option(1e-5, "Weight that a Gaussian needs", section=KALDIS)
    min_variance: float = option(0.001, "Floor of the variances", section=KALDIS)
    remove_low_count_gaussians: bool = option(True, "Remove those with less", section=KALDIS)

    def __post_init__(self) -> None:
        limits.check_range("--smoothing-frames", self.smoothing_frames, 0, 1_000_000)
        directions = self.smoothing_directions
        limits.check_range("--smoothing-directions", directions, 0, limits.MAX_DIMENSION)


class Plan(NamedTuple):
    """What one update is to do, as `plan_update` gives it."""

    options: UpdateOptions
    prior_count: float
    directions: int  # that the prior leaves free
    chooses_sizes: bool = False  # by merging and a minimum occupancy, and not by Kaldi's rules
    splits: bool = False
    ties_variances: bool = False
    note: MixUpNote | None = None  # for the new model


def plan_update(model: AcousticModel, options: UpdateOptions, is_flat_start: bool = False) -> Plan:
    """Plan the next update of a model. `is_flat_start` says that it is the first update of all."""
    last, ceiling = model.note or MixUpNote(0, 0), options.mix_up
    prior = options.smoothing_frames, options.smoothing_directions
    if ceiling <= 0:  # as for final.alimdl
        return Plan(options, *prior)

    held = last.held + 1 if ceiling <= last.ceiling else 0
    since_flat = last.since_flat + 1 if is_flat_start or last.since_flat else 0
    note = MixUpNote(ceiling, held, since_flat)
    # train_mono.sh asks twice for one Gaussian a pdf, and only then raises the ceiling.
    if since_flat and held <= (ceiling <= model.num_pdfs):
        prior = _FLAT_START_FACTOR * options.smoothing_frames, 0
    if not (options.choose_gaussians and options.remove_low_count_gaussians):
        return Plan(options, *prior, splits=True, note=note)

    is_small = options.small_start and since_flat > 0 and model.num_gaussians == model.num_pdfs
    if is_small and since_flat <= _TIED_UPDATES and ceiling <= _TIED_CEILING * model.num_pdfs:
        return Plan(options, *prior, chooses_sizes=True, ties_variances=True, note=note)
    # Nothing is split once the ceiling holds, so that every split is trained.
    splits = held == 0 or (is_small and since_flat <= _TIED_UPDATES + 1)
    return Plan(options, *prior, chooses_sizes=True, splits=splits, note=note)
