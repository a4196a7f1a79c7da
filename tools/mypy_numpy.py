"""A mypy plugin that leaves the result of `ndarray.tolist` untyped, as numpy 1's stubs do.

numpy 2.2 types it as a union of every depth of list, which no caller can use without a cast.
"""

from __future__ import annotations

from collections.abc import Callable

from mypy.plugin import MethodContext, Plugin
from mypy.types import AnyType, Type, TypeOfAny


class UntypedLists(Plugin):
    def get_method_hook(self, fullname: str) -> Callable[[MethodContext], Type] | None:
        if fullname == "numpy.ndarray.tolist":
            return lambda _: AnyType(TypeOfAny.special_form)
        return None


def plugin(version: str) -> type[Plugin]:
    """mypy's entry point."""
    return UntypedLists
