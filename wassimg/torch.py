"""The distance as a PyTorch loss. `import wassimg` does not import this module, nor torch."""

import math
import threading
import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from wassimg.errors import AccuracyWarning, InputError
from wassimg.kernels.workers import interruption
from wassimg.measures import Floats, Measure
from wassimg.options import DEFAULT_MAX_PIXELS, CompareOptions, PixelSize, compare_options
from wassimg.options.declaring import check_count
from wassimg.reading import load_image
from wassimg.solving.comparison import distance_and_gradients
from wassimg.system.cores import usable_cores

try:
    import torch
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("wassimg.torch needs PyTorch; run: pip install torch", name="torch") from error

__all__ = ["distance"]


_CALLER = 3  # the stack level of whoever calls `distance`, past the wrapper that hides it from the compiler


@torch.compiler.disable
def distance(
    source: torch.Tensor,
    target: torch.Tensor,
    *,
    model: str = "discrete",
    mass_cost: float | None = None,
    units: str | None = None,
    pixel_size: float | PixelSize | None = None,
    align: str | None = None,
    per_area: bool = False,
    common_mask: bool = False,
    tol: float | None = None,
    mass_tol: float | None = None,
    time_limit: float | None = None,
    coarsen: str = "blocks",
    threads: int | None = None,
    invert: bool = False,
    clip: bool = False,
    volume: bool = False,
    nodata: float | Sequence[float] | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> torch.Tensor:
    """Compute the discrete Wasserstein-1 distance for each leading index, as a loss.

    It is differentiable once, in both arguments. The gradients are the dual potentials of the solve, so the
    backward pass needs no further solve. The pairs are solved on the CPU.

    Parameters
    ----------
    source, target : Tensor of shape (..., rows, columns)
        Values of 0 or more. The leading axes are broadcast.
    model : {"discrete"}
        The loss has no other model.
    mass_cost : float, optional
        Leave the images unscaled, and let destroying or creating a unit of mass cost as much as moving it
        this far. Without it each image is scaled to mass 1, and must not be all zero.
    units : {"side", "pixels", "map"}, optional
        The unit of length: the source's longer side (the default), its pixel, or that of `pixel_size`.
    pixel_size : float or (dx, dy[, dz]), optional
        The size of a pixel; x is the last axis.
    align, per_area, common_mask
        What is measured, as in `wassimg.compare`.
    tol : float, optional
        The gap between each pair's bounds, as a share of the upper one. A smaller one improves the
        gradients of large images. Small images are solved exactly.
    mass_tol, time_limit
        As in `wassimg.compare`, for each pair.
    coarsen : str
        It is accepted, and has no effect.
    threads : int, optional
        The number of threads that share the pairs, by default one for each core.
    invert, clip, nodata, max_pixels
        How values become mass, as in `wassimg.compare`. With `clip`, negative values count as empty.
    volume : bool
        The tensors have the shape (..., slices, rows, columns).

    Returns
    -------
    Tensor of shape (...)
        On the source's device, and with the tensors' dtype, but at least in single precision.

    Raises
    ------
    InputError
        If the shapes do not fit, an image cannot be used, or an option is invalid.

    Warns
    -----
    AccuracyWarning
        If some pairs did not reach the requested accuracy.

    Examples
    --------
    >>> import torch
    >>> from wassimg.torch import distance
    >>> source = torch.tensor([[1.0, 0.0, 0.0, 0.0]], requires_grad=True)
    >>> loss = distance(source, torch.tensor([[0.0, 0.0, 0.0, 1.0]]), units="pixels")
    >>> loss.backward()
    >>> round(loss.item(), 3), source.grad.shape
    (3.0, torch.Size([1, 4]))
    """
    options = compare_options(locals())
    if model != "discrete":
        raise InputError(f"model is {model!r}, but the loss is always discrete", "leave it out")
    check_count("threads", threads)
    axes = 3 if volume else 2
    for name, tensor in (("source", source), ("target", target)):
        if not isinstance(tensor, torch.Tensor):
            raise InputError(f"{name} is a {type(tensor).__name__}", "give a tensor, as from torch.as_tensor")
        if tensor.ndim < axes:
            wanted = "slices, rows, columns" if volume else "rows, columns"
            raise InputError(f"{name} has shape {tuple(tensor.shape)}", f"give it the shape (..., {wanted})")
    try:
        leading = torch.broadcast_shapes(source.shape[:-axes], target.shape[:-axes])
    except RuntimeError:
        cause = f"source has shape {tuple(source.shape)} and target has {tuple(target.shape)}"
        raise InputError(cause, f"make the axes before the last {axes} equal, or 1") from None
    if math.prod(leading) > max(math.prod(tensor.shape[:-axes]) for tensor in (source, target)):
        warnings.warn(
            f"source has shape {tuple(source.shape)} and target has {tuple(target.shape)}, so every image is "
            "paired with every other; give both one shape, or expand them if that is meant",
            stacklevel=_CALLER,
        )
    dtype = torch.promote_types(source.dtype, target.dtype)
    dtype = torch.promote_types(
        dtype if dtype.is_floating_point else torch.get_default_dtype(), torch.float32
    )
    # Widened outside the function, so that slopes are scaled and summed before they are rounded.
    source, target = (_at_least_single(tensor) for tensor in (source, target))
    expanded = (tensor.expand(*leading, *tensor.shape[-axes:]) for tensor in (source, target))
    # Empty, but linked to both: saving the tensors themselves would forbid changing them in place later.
    anchor = source[..., :0].sum().to(dtype) + target[..., :0].sum().to(source.device, dtype)
    return _Distance.apply(*expanded, anchor, options, threads or usable_cores())[0]


def _at_least_single(tensor: torch.Tensor) -> torch.Tensor:
    """Integers and single precision stay, since `invert` and `nodata` speak of the stored values."""
    return tensor.float() if tensor.is_floating_point() and tensor.element_size() < 4 else tensor


class _Distance(torch.autograd.Function):
    """The derivatives are the solver's two potentials, so the backward pass only scales them.

    They are further outputs, since `torch.func` lets a function keep only its inputs and outputs.
    """

    @staticmethod
    def forward(
        source: torch.Tensor, target: torch.Tensor, anchor: torch.Tensor, options: CompareOptions, cores: int
    ) -> tuple[torch.Tensor, ...]:
        leading = tuple(source.shape[: -3 if options.reading.volume else -2])
        arrays = _solve_all(source.numpy(force=True), target.numpy(force=True), leading, options, cores)
        distances, *slopes = (torch.from_numpy(array).to(anchor.dtype) for array in arrays)
        return distances.to(source.device), *slopes

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: tuple[torch.Tensor, ...]) -> None:
        source, target, anchor, *_ = inputs
        _, *slopes = output
        ctx.devices = source.device, target.device
        ctx.mark_non_differentiable(*slopes)
        ctx.set_materialize_grads(False)
        needed = zip(slopes, ctx.needs_input_grad, strict=False)
        ctx.save_for_backward(anchor, *(slope if is_needed else None for slope, is_needed in needed))

    @staticmethod
    def backward(ctx: Any, upstream: torch.Tensor | None, *_: None) -> tuple[torch.Tensor | None, ...]:
        anchor, *slopes = ctx.saved_tensors

        def gradient(slope: torch.Tensor | None, device: torch.device) -> torch.Tensor | None:
            if slope is None or upstream is None:
                return None
            factors = upstream.reshape(*upstream.shape, *[1] * (slope.ndim - upstream.ndim))
            return factors.to(device) * _Slope.apply(slope.to(device), anchor)

        return *map(gradient, slopes, ctx.devices), None, None, None

    @staticmethod
    def vmap(info: Any, axes: tuple[int | None, ...], *inputs: Any) -> tuple[Any, tuple[int, ...]]:
        """The mapped axis becomes one more leading axis."""
        source, target = (
            tensor.expand(info.batch_size, *tensor.shape) if axis is None else tensor.movedim(axis, 0)
            for tensor, axis in zip(inputs[:2], axes, strict=False)
        )
        return _Distance.apply(source, target, *inputs[2:]), (0, 0, 0)


class _Slope(torch.autograd.Function):
    """A slope as a function of the images. As a constant, it would make second derivatives silently wrong."""

    generate_vmap_rule = True

    @staticmethod
    def forward(slope: torch.Tensor, anchor: torch.Tensor) -> torch.Tensor:
        return slope.view_as(slope)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: torch.Tensor) -> None:
        """Nothing is kept, but `torch.func` requires this method."""

    @staticmethod
    def backward(ctx: Any, upstream: torch.Tensor) -> NoReturn:
        raise RuntimeError("wassimg's distance has no second derivative; detach its gradient before using it")


def _solve_all(
    sources: np.ndarray, targets: np.ndarray, leading: tuple[int, ...], options: CompareOptions, cores: int
) -> tuple[Floats, Floats, Floats]:
    """Return the distances, and their derivatives by the sources and by the targets."""
    distances, by_source, by_target = np.empty(leading), np.empty(sources.shape), np.empty(targets.shape)
    at_once = max(min(cores, math.prod(leading)), 1)

    def load(values: np.ndarray, name: str) -> Measure:
        image = load_image(values, replace(options.reading, may_be_empty=True), name)
        if not (options.mass_cost or image.mass.any()):
            raise InputError(
                "has no mass, so it cannot be scaled to 1", "mass_cost allows empty images", name
            )
        return image

    def solve(index: tuple[int, ...]) -> bool:
        place = str(list(index)) if index else ""
        source, target = load(sources[index], f"source{place}"), load(targets[index], f"target{place}")
        result, by_source[index], by_target[index] = distance_and_gradients(
            source, target, options, cores // at_once
        )
        distances[index] = result.distance
        return result.converged

    if at_once == 1:  # on the caller's thread, where Ctrl-C reaches it
        converged = list(map(solve, np.ndindex(leading)))
    else:
        stop = threading.Event()
        executor = ThreadPoolExecutor(at_once, initializer=interruption.set, initargs=(stop,))
        try:  # the kernels release Python's lock
            converged = list(executor.map(solve, np.ndindex(leading)))
        finally:
            stop.set()
            executor.shutdown(wait=False, cancel_futures=True)
    if not all(converged):
        message = (
            f"{converged.count(False)} of {len(converged)} distances did not reach the requested accuracy"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=_CALLER + 3)
    return distances, by_source, by_target
