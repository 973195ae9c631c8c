"""One module a criterion: stateless, vectorised scores of statistics."""

from collections.abc import Mapping
from dataclasses import Field, fields
from typing import Any

from kaldi_mdl import limits
from kaldi_mdl.criteria.aic import AkaikeInformation
from kaldi_mdl.criteria.auto import AUTO, Corpus, choose
from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.criteria.bic import BayesianInformation
from kaldi_mdl.criteria.cv import CrossValidation
from kaldi_mdl.criteria.either import Either
from kaldi_mdl.criteria.mdl import MinimumDescriptionLength
from kaldi_mdl.criteria.ml import MaximumLikelihood
from kaldi_mdl.criteria.pic import PredictiveInformation
from kaldi_mdl.errors import KaldiMdlError, quoted

__all__ = ["AUTO", "CRITERIA", "Corpus", "make_criterion", "options_of", "wants_folds"]

CRITERIA: dict[str, type[Criterion]] = {
    "ml": MaximumLikelihood,
    "mdl": MinimumDescriptionLength,
    "bic": BayesianInformation,
    "aic": AkaikeInformation,
    "cv": CrossValidation,
    "pic": PredictiveInformation,
    "either": Either,
}


def options_of(name: str) -> dict[str, Field[Any]]:
    """List a criterion's options by keyword: the field `forgetting` is `pic_forgetting`."""
    return {f"{name}_{one.name}": one for one in fields(CRITERIA[name]) if "help" in one.metadata}


def options_of_all() -> dict[str, Field[Any]]:
    return {keyword: one for name in CRITERIA for keyword, one in options_of(name).items()}


def wants_folds(name: str) -> bool:
    return name == AUTO or _criterion_class(name).needs_folds


def make_criterion(
    name: str,
    corpus: Corpus,
    penalty_scale: float = 1.0,
    options: Mapping[str, object] | None = None,
    tuned: bool = False,
) -> Criterion:
    """Set up the named criterion, or auto's choice. `options` may hold those of any criterion."""
    limits.check_range("--penalty-scale", penalty_scale, 0, 1_000_000)
    if name == AUTO:
        name, _ = choose(corpus, tuned or penalty_scale != 1)
    kind, given = _criterion_class(name), options or {}
    own: dict[str, Any] = {
        one.name: given[keyword] for keyword, one in options_of(name).items() if keyword in given
    }
    return kind(penalty_scale, repeats=corpus.stats.repeats if kind.needs_folds else 1.0, **own)


def _criterion_class(name: str) -> type[Criterion]:
    if name not in CRITERIA:
        raise KaldiMdlError(
            f"there is no criterion {quoted(name)}; choose {', '.join(CRITERIA)} or {AUTO}"
        )
    return CRITERIA[name]
