"""Kaldi decision trees whose size the data chooses.

The names in `api` are the public interface. They load on first use, so that commands which need
no NumPy start quickly.
"""

import importlib
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from kaldi_mdl.api import *  # noqa: F403

__version__ = "0.9.0"


def __getattr__(name: str) -> object:
    # `from kaldi_mdl import limits` asks here too, before it imports that module.
    is_module = bool({name, f"{name}.py"} & set(os.listdir(os.path.dirname(__file__))))
    if name == "__all__" or not (is_module or name.startswith("_")):
        api = vars(importlib.import_module(f"{__name__}.api"))
        if name == "__all__":
            return sorted(key for key, value in api.items() if callable(value))
        if callable(api.get(name)):
            return api[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__getattr__("__all__")})  # type: ignore[misc]
