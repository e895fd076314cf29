"""Run the command in this process, which is far quicker than starting one."""

from wassimg.cli.program import run


def invoke(capfd, *arguments):
    """Return the exit code, stdout and stderr."""
    code = run(list(map(str, arguments)))
    return code, *capfd.readouterr()
