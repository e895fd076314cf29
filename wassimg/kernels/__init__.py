"""What kernels run on: compilation, vector lanes and threads.

`jit` finds a kernel's machine code in `cache` under a key from `fingerprints`, and `linker` makes it
callable. Only when it is not there does `compiler` import numba.
"""
