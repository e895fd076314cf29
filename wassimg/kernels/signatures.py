"""The types of a kernel's arguments as text, and back. Arrays are written as numba writes them.

For example: `(float64[:, ::1], readonly(int32[::1]), None, (int64, bool), some.module.Pair(a=float32))`.
"""

import ast
from importlib import import_module
from typing import Any

import numpy as np

SCALARS = frozenset({bool, int, float, complex, type(None), *(np.dtype(c).type for c in "?bhilqBHILQfdFD")})


def describe(value: Any) -> str:
    """Return the same text only for values of the same type. Raises TypeError for what has no such text."""
    kind = type(value)
    if value is None:
        return "None"
    if kind in SCALARS:
        return np.dtype(kind).name
    if isinstance(value, np.ndarray):
        return _describe_array(value)
    if not isinstance(value, tuple):
        raise TypeError(f"{kind.__name__} is not an array, a scalar or a tuple")
    parts = list(map(describe, value))
    if fields := getattr(value, "_fields", None):
        return f"{kind.__module__}.{kind.__qualname__}({', '.join(map('{}={}'.format, fields, parts))})"
    return f"({', '.join(parts)}{',' if len(parts) == 1 else ''})"


def example(description: str) -> Any:
    """Return a value that has this description."""
    return _example(ast.parse(description, mode="eval").body)


def find(path: str) -> Any:
    """Return what a dotted path names in its module."""
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def _describe_array(array: Any) -> str:
    axes = [":"] * array.ndim
    if axes and (array.flags.c_contiguous or array.flags.f_contiguous):
        axes[-1 if array.flags.c_contiguous else 0] = "::1"
    is_simple = array.dtype.isnative and array.dtype.type in SCALARS
    text = f"{array.dtype.name if is_simple else repr(array.dtype)}[{', '.join(axes) or '()'}]"
    return text if array.flags.writeable else f"readonly({text})"


def _example(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=None):
            return None
        case ast.Name(id=scalar):
            return np.dtype(scalar).type(0)
        case ast.Tuple(elts=parts):
            return tuple(map(_example, parts))
        case ast.Subscript(value=ast.Name(id=dtype), slice=ast.Tuple(elts=axes)):
            return _example_array(dtype, axes)
        case ast.Subscript(value=ast.Name(id=dtype), slice=axis):
            return _example_array(dtype, [axis])
        case ast.Call(func=ast.Name(id="readonly"), args=[inner]):
            array = _example(inner)
            array.flags.writeable = False
            return array
        case ast.Call(func=record, keywords=fields):
            return find(ast.unparse(record))(**{str(field.arg): _example(field.value) for field in fields})
    raise ValueError(f"{ast.unparse(node)} describes no type")


def _example_array(dtype: str, axes: list[ast.expr]) -> Any:
    dense = [ast.unparse(axis) == "::1" for axis in axes]
    array = np.zeros((4,) * len(axes), dtype)
    if not axes or dense[-1]:
        return array
    return array.T if dense[0] else array[..., ::2]
