"""Checks on what library callers pass in: take what is unambiguous, and name what is not."""

import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeGuard, TypeVar

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.numerics.arrays import Floats, Ints
from kaldi_mdl.options import filled, kind_of, options_in

Wanted = TypeVar("Wanted")


def refusal(name: str, value: object, wanted: str) -> KaldiMdlError:
    simple = value is None or isinstance(value, str | bytes | numbers.Real)
    shown = repr(value)[:40] if simple else f"a {type(value).__name__}"
    return KaldiMdlError(f"{name} is {shown}; it must be {wanted}")


def instance(name: str, value: object, kind: type[Wanted], cure: str = "") -> Wanted:
    if not isinstance(value, kind):
        raise refusal(name, value, f"a {kind.__name__}{cure}")
    return value


def real(name: str, value: object) -> float:
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not _is_finite(value):
        raise refusal(name, value, "a finite number")
    return float(value)


def _is_finite(value: Any) -> bool:
    return bool(abs(value) < 1e300)  # a huge int would overflow math.isfinite


def whole(name: str, value: object) -> int:
    """Take 16 and 16.0, but not 16.5, True or "16"."""
    if type(value) is int:
        return value
    try:
        if (number := real(name, value)).is_integer():
            return int(number)
    except KaldiMdlError:
        pass
    raise refusal(name, value, "a whole number")


def flag(name: str, value: object) -> bool:
    """Take a truth value. The text "false" would count as true, so it is refused."""
    if not isinstance(value, numbers.Integral | np.bool_) or value not in (0, 1):
        raise refusal(name, value, "True or False")
    return bool(value)


def of_kind(name: str, value: object, kind: type) -> Any:
    checks: dict[type, Callable[[str, object], object]] = {float: real, int: whole, bool: flag}
    return checks[kind](name, value) if kind in checks else instance(name, value, kind)


def keywords(function: str, given: Mapping[str, object], declaring: type[Wanted]) -> Wanted:
    """Make a dataclass of options from a call's keywords. None leaves an option at its default."""
    declared = options_in(declaring)
    if unknown := sorted(given.keys() - declared.keys()):
        raise KaldiMdlError(f"{function} has no keyword {unknown[0]}; see help({function})")
    values = {k: of_kind(k, v, kind_of(declared[k])) for k, v in given.items() if v is not None}
    return filled(declaring, values)


def is_sequence(values: object) -> TypeGuard[Iterable[Any]]:
    """Tell a list of items from text and dicts, which iterate in a way that no caller meant."""
    misleading = isinstance(values, str | bytes | Mapping) or getattr(values, "ndim", 1) == 0
    return isinstance(values, Iterable) and not misleading


def items(name: str, values: object, wanted: str) -> list[Any]:
    if not is_sequence(values):
        raise refusal(name, values, wanted)
    return list(values)


def whole_numbers(name: str, values: object) -> list[int]:
    return [
        whole(f"an item of {name}", value) for value in items(name, values, "a list of phone ids")
    ]


def array(name: str, values: object, shape: tuple[int | str, ...]) -> Floats:
    """Take an array of numbers. In `shape`, a word stands for an axis of any length."""
    wanted = f"({', '.join(map(str, shape))}{',' * (len(shape) == 1)})"
    try:
        found = np.asarray(values)
    except (TypeError, ValueError):
        found = np.asarray(None)
    if found.dtype.kind not in "biuf":
        raise KaldiMdlError(f"{name} is no rectangular array of numbers; it must be {wanted}")
    fixed = zip(found.shape, shape, strict=False)
    if found.ndim != len(shape) or any(isinstance(due, int) and due != got for got, due in fixed):
        raise KaldiMdlError(f"{name} has shape {found.shape}; it must be {wanted}")
    return found.astype(np.float64, copy=False)


def whole_array(
    name: str, values: object, shape: tuple[int | str, ...], low: int, high: int
) -> Ints:
    found = array(name, values, shape)
    wrong = (found != np.floor(found)) | (found < low) | (found > high)
    if wrong.any():
        raise KaldiMdlError(
            f"{name} holds {found[wrong][0]:g}; it takes whole numbers from {low} to {high:,}"
        )
    return found.astype(np.int64)
