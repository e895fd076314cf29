"""wassimg compile"""

import click

from wassimg.cli import terminal
from wassimg.cli.help import Command
from wassimg.errors import InputError


@click.command(
    cls=Command,
    short_help="Compile the solver ahead of time.",
    examples=["wassimg compile", "NUMBA_CACHE_DIR=.kernels wassimg compile"],
)
def compile() -> None:
    """Compile everything that any command or option needs, and print the folder of the cache.

    Use this in a Dockerfile or to fill a CI cache. NUMBA_CACHE_DIR chooses the place.
    """
    from wassimg.kernels import ahead, cache, loader
    from wassimg.solving import warm_up
    from wassimg.system.cores import usable_cores

    remedy = "set NUMBA_CACHE_DIR to a folder that you own and that has room"
    if not (folder := cache.writable_folder()):
        raise InputError("there is no private folder for the cache", remedy)
    listed = warm_up.listed_kernels()
    with terminal.progress_bar("compiling") as progress:
        ahead.compile_missing(list(listed), usable_cores(), lambda done: progress(done, "compiling"))
        for entry in listed:  # shows up whatever went wrong in another process
            ahead.load(entry)
            if trouble := loader.storage_trouble():
                raise InputError(f"compiled code cannot be stored ({trouble})", remedy, folder)
    for kind in {kind for kinds in listed.values() for kind in kinds}:
        warm_up.prepare(kind)
    if trouble := loader.loader_trouble():
        terminal.note(f"wassimg cannot load compiled code by itself here ({trouble}), so numba does that")
    terminal.emit(terminal.name_shown(None)(folder).encode(errors="surrogateescape") + b"\n")
