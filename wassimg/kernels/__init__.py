"""What kernels run on: compilation, vector lanes and threads.

`jit` asks `loader` for a kernel's machine code. That finds it in `cache` under a key from `fingerprints`,
and `linker` makes it callable. Only when it is not there does `compiler` import numba. `ahead` fills the
cache on all cores before a solve begins.
"""
