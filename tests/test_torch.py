"""The loss, against finite differences and closed forms."""

import subprocess
import sys
import threading
import time

import pytest

import wassimg
from wassimg.kernels.workers import Workers

torch = pytest.importorskip("torch", reason="the loss needs PyTorch; run `make torch`")
from wassimg import torch as loss  # noqa: E402


def random(*shape, seed):
    values = torch.rand(*shape, dtype=torch.float64, generator=torch.Generator().manual_seed(seed))
    return (values + 0.1).requires_grad_()


def dots(*columns, dtype=torch.float64):
    images = torch.zeros(len(columns), 3, 9, dtype=dtype)
    images[range(len(columns)), 1, columns] = 1
    return images


@pytest.mark.filterwarnings("ignore:.*paired with every other")
@pytest.mark.parametrize(
    ("shapes", "options"),
    [
        (((2, 4, 5), (2, 4, 5)), {"units": "pixels"}),
        (((4, 5), (4, 5)), {"units": "pixels", "mass_cost": 1.7}),
        (((4, 5), (3, 3)), {}),
        (((2, 1, 3, 3), (2, 3, 3)), {"pixel_size": (1, 2.5)}),
        (((3, 4), (3, 4)), {"pixel_size": (2, 3), "per_area": True, "mass_cost": 4.1}),
        (((2, 3, 3), (2, 3, 3)), {"volume": True, "pixel_size": (1, 2, 3)}),
    ],
)
def test_both_gradients_match_finite_differences(shapes, options):
    inputs = [random(*shape, seed=seed) for seed, shape in enumerate(shapes)]
    assert torch.autograd.gradcheck(lambda a, b: loss.distance(a, b, **options), inputs, eps=1e-7, atol=1e-4)


def test_leading_axes_are_broadcast():
    with pytest.warns(UserWarning, match="every other") as warned:
        found = loss.distance(dots(0, 8)[:, None], dots(1, 2, 6), units="pixels")
    assert warned[0].filename == __file__
    torch.testing.assert_close(found, torch.tensor([[1.0, 2, 6], [7, 6, 2]], dtype=torch.float64))
    assert loss.distance(dots(0)[0], dots(1)[0]).shape == ()
    assert loss.distance(dots(), dots()).shape == (0,)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32, torch.float64])
def test_the_dtype_is_single_at_least_beside_a_target_of_integers(dtype):
    source = dots(0, dtype=dtype).requires_grad_()
    found = loss.distance(source, dots(4, dtype=torch.uint8), units="pixels")
    found.backward()
    assert found.dtype == torch.promote_types(dtype, torch.float32) and found.item() == pytest.approx(4)
    assert source.grad.dtype == dtype
    assert source.grad[0, 1, 4].item() == pytest.approx(-4)


def test_the_pairs_of_a_batch_are_solved_at_once(monkeypatch):
    solve, both = loss.distance_and_gradients, threading.Barrier(2, timeout=60)
    monkeypatch.setattr(loss, "distance_and_gradients", lambda *a, **k: (both.wait(), solve(*a, **k))[1])
    assert loss.distance(dots(0, 0), dots(1, 2), units="pixels", threads=2).tolist() == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("source", "target", "options", "message"),
    [
        (dots(0, 1) * torch.tensor([1, -1])[:, None, None], dots(0), {}, r"source\[1\].*clip"),
        (0 * dots(0), dots(0), {}, r"source\[0\].*mass_cost"),
        (dots(0, 1), dots(0, 1, 2), {}, "make the axes before the last 2 equal"),
        (dots(0)[0], dots(0), {"volume": True}, "slices, rows, columns"),
        (dots(0), dots(0).numpy(), {}, "target is a ndarray"),
        (dots(0), dots(0), {"model": "semidiscrete"}, "always discrete"),
    ],
)
def test_bad_input_is_named(source, target, options, message):
    with pytest.raises(wassimg.InputError, match=message):
        loss.distance(source, target, **options)


def test_half_precision_keeps_small_slopes_and_large_sums():
    source, target = (255 * random(2, 8, 8, seed=3).detach()).half() * 200
    half, single = (source.to(dtype, copy=True).requires_grad_() for dtype in (torch.half, torch.float))
    for image in (half, single):
        (2**20 * loss.distance(image, target)).backward()
    torch.testing.assert_close(half.grad.float(), single.grad, rtol=1e-3, atol=1e-6)
    assert loss.distance(source, 0 * target, units="pixels", mass_cost=2).item() == pytest.approx(
        2 * source.double().sum().item()
    )


def test_a_second_derivative_raises():
    source = random(3, 4, seed=0)
    [slope] = torch.autograd.grad(
        loss.distance(source.exp(), random(3, 4, seed=1)), source, create_graph=True
    )
    with pytest.raises(RuntimeError, match="second derivative"):
        slope.square().sum().backward()


def test_a_shortfall_is_reported_at_the_callers_line():
    with pytest.warns(wassimg.AccuracyWarning) as warned:
        loss.distance(random(3, 4, seed=0), random(3, 4, seed=1), tol=1e-17)
    assert warned[0].filename == __file__


def test_ctrl_c_stops_the_pairs_in_other_threads(monkeypatch):
    started, stopped = threading.Event(), threading.Event()

    def solve(source, *_, **__):
        if source.name == "source[0]":
            started.wait(60)
            raise KeyboardInterrupt
        with Workers() as workers, pytest.raises(KeyboardInterrupt):
            started.set()
            for _ in range(6000):
                workers.check()
                time.sleep(0.01)
        stopped.set()

    monkeypatch.setattr(loss, "distance_and_gradients", solve)
    with pytest.raises(KeyboardInterrupt):
        loss.distance(dots(0, 0), dots(1, 2), threads=2)
    assert stopped.wait(60)


def test_the_library_alone_does_not_import_torch():
    program = "import sys, wassimg; wassimg.compare; assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_loss_is_found_from_the_package_alone(monkeypatch):
    module = sys.modules["wassimg.torch"]
    monkeypatch.delattr(wassimg, "torch")
    assert wassimg.torch is module


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_compiler_does_not_trace_the_solver():
    graphs = []
    compiled = torch.compile(
        lambda source, target: 3 * loss.distance(2 * source, target, units="pixels"),
        backend=lambda graph, _: graphs.append(graph) or graph,
    )
    assert compiled(dots(0), dots(4)).item() == pytest.approx(12)
    assert len(graphs) == 2  # the steps before the loss, and those after it


def test_the_functional_transforms_give_the_same_gradients():
    sources, target = random(3, 4, 5, seed=0), random(4, 5, seed=1)
    distances = loss.distance(sources, target)
    [expected] = torch.autograd.grad(distances.sum(), sources)
    gradient = torch.func.grad(loss.distance)
    torch.testing.assert_close(gradient(sources[0], target), expected[0])
    torch.testing.assert_close(torch.func.vmap(gradient, (0, None))(sources, target), expected)
    torch.testing.assert_close(
        torch.func.vmap(loss.distance, (1, None))(sources.movedim(0, 1), target), distances
    )
    torch.testing.assert_close(torch.func.jacrev(loss.distance)(sources, target).sum(0), expected)
    with pytest.raises(RuntimeError, match="second derivative"):
        torch.func.grad(lambda source: gradient(source, target).square().sum())(sources[0])
