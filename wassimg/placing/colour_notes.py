"""Notes on two pictures that differ in what their brightness leaves out."""

import numpy as np

from wassimg.errors import Message
from wassimg.measures import BLOCKS, Floats, Measure, block_means
from wassimg.measures.srgb import look_alike

_VISIBLE = 0.03  # of full scale, in a block's mean; lossy formats change less
_UNEXPLAINED = 10  # times the change in brightness; moving pure blue changes colour 8.8 times as much


def unseen_notes(source: Measure, target: Measure) -> list[Message]:
    first, second, names = source.unseen, target.unseen, (source.name, target.name)
    notes = []
    if not look_alike(first.profile, second.profile):
        cause = "{0} and {1} differ in their colour profile, which is not applied"
        notes.append(Message("profiles", cause, "`wassimg diff` applies it", names=names))
    has_alpha = first.alpha is not None or second.alpha is not None
    has_colour = first.colour is not None or second.colour is not None
    if not (has_alpha or has_colour) or source.mass.ndim != 2 or not 0 < source.total + target.total < np.inf:
        return notes
    own, other = (block_means(one.mass) * (one.total / one.unseen.white) for one in (source, target))
    gain = own.sum() / other.sum() if own.any() and other.any() else 1.0  # which scaling to mass 1 removes
    brightness = np.minimum(abs(own - other), abs(own - gain * other))

    def is_unseen(parts: tuple[Floats | None, Floats | None], default: float, gain: float) -> bool:
        """Whether most of the visible change in them is where brightness does not show it."""
        a, b = (
            np.full((BLOCKS, BLOCKS, 1), default) if part is None else np.atleast_3d(part) for part in parts
        )
        change = np.minimum(abs(a - b).max(axis=-1), abs(a - gain * b).max(axis=-1))
        visible = change > _VISIBLE
        return bool(2 * change[visible & (change > _UNEXPLAINED * brightness)].sum() > change[visible].sum())

    if has_alpha and is_unseen((first.alpha, second.alpha), 1.0, gain):
        notes.append(
            Message(
                "transparency",
                "{0} and {1} differ in transparency where they have no brightness, which the distance does "
                "not see",
                "--field alpha compares it, and `wassimg diff` sees it too",
                names=names,
            )
        )
    if has_colour and is_unseen((first.colour, second.colour), 0.0, gain):
        remedy = "--field red, green or blue compares one channel, and `wassimg diff` sees all"
        cause = "{0} and {1} differ in colour, but only their brightness is compared"
        notes.append(Message("colours", cause, remedy, names=names))
    return notes
