"""The public functions, each in the module of its name. They print nothing."""

import warnings

from wassimg.errors import AccuracyWarning
from wassimg.results import SHORTFALL, Answer, Result


def delivered(answer: Answer[Result]) -> Result:
    """Return the result, and warn the caller of the public function if the solve ended short."""
    for note in answer.on_solve:
        if note.kind == SHORTFALL:
            warnings.warn(str(note), AccuracyWarning, stacklevel=3)
    return answer.result
