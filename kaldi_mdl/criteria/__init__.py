"""One module a criterion: stateless, vectorised scores of statistics."""

from dataclasses import fields

from kaldi_mdl.criteria.aic import AkaikeInformation
from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.criteria.bic import BayesianInformation
from kaldi_mdl.criteria.cv import CrossValidation
from kaldi_mdl.criteria.mdl import MinimumDescriptionLength
from kaldi_mdl.criteria.ml import MaximumLikelihood
from kaldi_mdl.criteria.pic import PredictiveInformation
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.model import limits

AUTO = "auto"
CRITERIA: dict[str, type[Criterion]] = {
    "ml": MaximumLikelihood,
    "mdl": MinimumDescriptionLength,
    "bic": BayesianInformation,
    "aic": AkaikeInformation,
    "cv": CrossValidation,
    "pic": PredictiveInformation,
}


def criterion_class(name: str, has_folds: bool) -> type[Criterion]:
    if name == AUTO:
        return CrossValidation if has_folds else MinimumDescriptionLength
    if name not in CRITERIA:
        raise KaldiMdlError(
            f"there is no criterion {quoted(str(name))}; choose {', '.join(CRITERIA)} or {AUTO}"
        )
    return CRITERIA[name]


def make_criterion(
    name: str, has_folds: bool, penalty_scale: float = 1.0, **settings: object
) -> Criterion:
    """A setting `NAME_field` reaches that field of criterion NAME; None leaves its default."""
    limits.check_range("--penalty-scale", penalty_scale, 0, 1_000_000)
    kind = criterion_class(name, has_folds)
    own = {field.name: settings.get(f"{kind.name}_{field.name}") for field in fields(kind)}
    return kind(penalty_scale, **{key: value for key, value in own.items() if value is not None})
