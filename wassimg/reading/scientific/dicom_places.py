"""Where DICOM planes lie in the patient, and how they make volumes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wassimg.errors import InputError, Message, Messages
from wassimg.measures import Floats
from wassimg.measures.coordinates import CoordinateRounding, Coordinates, System, affine, cell_size
from wassimg.options import ReadOptions
from wassimg.reading.axes import without_coordinates
from wassimg.reading.precision import last_digit, printed_rounding
from wassimg.reading.stored import Frames, StoredImage, check_shape, no_data_note
from wassimg.reading.volumes import in_rising_order, rising_order

_SPACINGS = ("PixelSpacing", "ImagePlanePixelSpacing", "ImagerPixelSpacing", "NominalScannedPixelSpacing")
_AXIAL, _UPRIGHT = (1, 0, 0, 0, 1, 0), (1, 0, 0, 0, -1, 0)
_RECEPTOR = System.dicom("that of an RT image's receptor")
_SAME_PLACE = 0.01  # pixels; slices nearer than this lie at one height
_NEARLY_ON_A_LINE = 0.1  # pixels
_NOISE = 1e-9  # millimetres
_SAME_STEP = 1e-3  # relative


class Plane(NamedTuple):
    header: Any
    frame: int

    def group(self, sequence: str) -> Any:
        """An enhanced file keeps attributes in groups, for each frame or for all."""
        for key, index in (
            ("PerFrameFunctionalGroupsSequence", self.frame),
            ("SharedFunctionalGroupsSequence", 0),
        ):
            groups = self.header.get(key) or ()
            if index < len(groups) and (items := groups[index].get(sequence)):
                return items[0]
        if sequence in ("PlanePositionSequence", "PlaneOrientationSequence") and self._is_tomogram:
            return self.header.DetectorInformationSequence[0]
        return self.header

    @property
    def _is_tomogram(self) -> bool:
        """A reconstructed SPECT scan gives the place of its first slice among the detector's attributes."""
        header, detectors = self.header, self.header.get("DetectorInformationSequence")
        kinds = {"RECON TOMO", "RECON GATED TOMO"} & set(header.get("ImageType") or ())
        return bool(
            kinds
            and detectors
            and detectors[0].get("ImagePositionPatient")
            and header.get("SpacingBetweenSlices")
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.header.Rows, self.header.Columns

    def pixel(self) -> Floats | None:
        """Its width and height. The file gives the distance between rows first."""
        spacing = next(filter(None, map(self.group("PixelMeasuresSequence").get, _SPACINGS)), np.nan)
        sides = np.resize(np.array(spacing, np.float64), 2)[::-1]
        return sides if (np.isfinite(sides) & (sides > 0)).all() else None

    def thickness(self) -> float:
        measures = self.group("PixelMeasuresSequence")
        return abs(float(measures.get("SpacingBetweenSlices") or measures.get("SliceThickness") or 0))

    def directions(self) -> Floats:
        """Along a row, down a column, and at right angles to both."""
        cosines = self.group("PlaneOrientationSequence").get("ImageOrientationPatient") or _AXIAL
        across, down = np.array(cosines, np.float64).reshape(2, 3)
        normal = np.cross(across, down)
        return np.array([across, down, normal / np.linalg.norm(normal)])

    def position(self) -> Floats | None:
        """Of the first pixel's centre."""
        given = self.group("PlanePositionSequence").get("ImagePositionPatient")
        if not given:
            return None
        position, offsets = np.array(given, np.float64), self.header.get("GridFrameOffsetVector")
        if self._is_tomogram:
            slices = self.header.get("SliceVector")
            index = slices[self.frame] - 1 if isinstance(slices, Sequence) and slices else self.frame
            position = position + index * float(self.header.SpacingBetweenSlices) * self.directions()[2]
        elif isinstance(offsets, Sequence) and offsets:  # a single number is that of the only plane
            # A dose's planes are given from the first, or else by the patient's z.
            is_absolute = np.isclose(offsets[0], position[2], rtol=0, atol=1e-3)
            position = position + (offsets[self.frame] - is_absolute * offsets[0]) * self.directions()[2]
        return position if np.isfinite([position, *self.directions()]).all() else None

    def coordinates(
        self, last_step: Floats | None = None, heights: Floats | None = None
    ) -> Coordinates | None:
        """Of this plane alone, or of a volume whose slices lie at these multiples of a step from it."""
        pixel, position = self.pixel(), self.position()
        if pixel is None:
            return None
        errors = np.array([printed_rounding(side) / side for side in pixel])
        if position is None and self.header.get("RTImagePosition"):
            return self._on_the_receptor(pixel, errors)
        if position is None:
            return cell_size(self.shape, pixel.tolist(), "mm", errors.max())
        directions = self.directions()[:2]
        steps, shape = [*(directions * pixel[:, None])], self.shape
        fixed = printed_rounding(position) + printed_rounding(directions) * (pixel @ self.shape[::-1])
        rounding = CoordinateRounding(fixed, errors @ abs(directions), position)
        system = System.dicom(str(self.header.get("FrameOfReferenceUID") or ""))
        if last_step is None or heights is None:
            return affine(shape, position, steps, "mm", system, rounding)
        return affine((len(heights), *shape), position, [*steps, last_step], "mm", system, rounding, heights)

    def _on_the_receptor(self, pixel: Floats, errors: Floats) -> Coordinates:
        """An RT image lies in the plane of its receptor, with y upwards. That may be turned and shifted."""
        header = self.header
        position = np.array(header.RTImagePosition, np.float64)
        directions = np.reshape(np.array(header.get("RTImageOrientation") or _UPRIGHT, np.float64), (2, 3))[
            :, :2
        ]
        rounding = CoordinateRounding(printed_rounding(position), errors @ abs(directions), position)
        grid = affine(self.shape, position, directions * pixel[:, None], "mm", _RECEPTOR, rounding)
        angle = np.radians(float(header.get("XRayImageReceptorAngle") or 0))
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]).round(15)
        shift = np.array(header.get("XRayImageReceptorTranslation") or (0, 0), np.float64)[:2]
        return grid.mapped(turn).shifted(shift)


def located(stored: StoredImage, plane: Plane) -> StoredImage:
    coordinates = plane.coordinates()
    if coordinates is None and "SequenceOfUltrasoundRegions" in plane.header:
        return without_coordinates(stored, "only regions of it are calibrated")
    return replace(stored, coordinates=coordinates)


def volumes_of(
    planes: Sequence[Plane], read_plane: Callable[[int], StoredImage], options: ReadOptions
) -> Frames:
    """Planes that are repeated at each height make several volumes, in the order in which they are given."""
    _check_alike(planes)
    slices, notes = _slices_of_volumes(planes)
    check_shape((len(slices[0]), *planes[0].shape), options)

    def read(frame: int) -> StoredImage:
        decoded = {index: read_plane(index) for index in sorted(slices[frame])}  # in the order of the file
        stored = _stacked([decoded.pop(index) for index in slices[frame]]).noting(*notes)
        return _located_volume(stored, [planes[index] for index in slices[frame]])

    return Frames(len(slices), read)


def _steps(plane: Plane) -> Floats:
    """To the next column and to the next row."""
    pixel = plane.pixel()
    return plane.directions()[:2] * (1 if pixel is None else pixel[:, None])


def _check_alike(planes: Sequence[Plane]) -> None:
    first = _steps(planes[0])
    for plane in planes[1:]:
        if plane.shape != planes[0].shape or abs(_steps(plane) - first).max() > _SAME_STEP * abs(first).max():
            cause = "has slices that differ in size or orientation, as a localizer's do"
            raise InputError(cause, "put those of one volume in a folder of their own")


def _offsets(planes: Sequence[Plane]) -> Floats | None:
    """From the first plane to each, in pixels; None if they are not known or all the same."""
    positions, pixel = [plane.position() for plane in planes], planes[0].pixel()
    known = np.array([position for position in positions if position is not None])
    if len(known) < len(planes):
        return None
    offsets = (known - known[0]) / (1 if pixel is None else pixel.min())
    return offsets if abs(offsets @ planes[0].directions()[2]).max() > _SAME_PLACE else None


def _slices_of_volumes(planes: Sequence[Plane]) -> tuple[list[list[int]], Messages]:
    offsets = _offsets(planes)
    if offsets is None:
        return [list(range(len(planes)))], ()
    heights = offsets @ planes[0].directions()[2]
    order = np.argsort(heights, kind="stable")
    levels = [
        np.sort(level) for level in np.split(order, 1 + np.flatnonzero(np.diff(heights[order]) > _SAME_PLACE))
    ]
    if len(set(map(len, levels))) > 1:
        raise InputError(
            "has more slices at some heights than at others", "remove the copies, or add the missing slices"
        )
    volumes = np.array(levels).T
    is_one_file = planes[0].header is planes[-1].header
    if is_one_file and (np.diff(volumes[0]) < 0).all():  # gradients then keep the falling order
        return volumes[:, ::-1].tolist(), ()
    is_shuffled = is_one_file and (np.diff(volumes[0]) < 0).any()
    note = Message("sorted slices", "its frames were sorted by their height, also for gradients")
    return volumes.tolist(), (note,) if is_shuffled else ()


def _stacked(slices: list[StoredImage]) -> StoredImage:
    first, samples = slices[0], np.stack([one.colour for one in slices])
    hidden = indices = None
    if any(one.hidden is not None for one in slices):
        hidden = np.stack(
            [np.zeros(first.shape, bool) if one.hidden is None else one.hidden for one in slices]
        )
    if first.indices is not None:
        indices = np.stack([np.asarray(one.indices) for one in slices])
    stored = replace(
        first, colour=samples, hidden=hidden, indices=indices, notes=no_data_note(hidden, "are padding")
    )
    scaling = np.array([(one.scale, one.offset) for one in slices])
    if (scaling == scaling[0]).all():
        return stored
    scales, offsets = scaling.T.reshape(2, -1, 1, 1, 1)  # as in PET, where each slice has its own
    white = float((first.white * scales + offsets).max()) if first.white and first.min_is_white else None
    return replace(
        stored, colour=samples * scales + offsets, white=white, indices=samples[..., 0], scale=1.0, offset=0.0
    )


def _located_volume(stored: StoredImage, planes: Sequence[Plane]) -> StoredImage:
    first, offsets = planes[0], _offsets(planes)
    pixel, thickness = first.pixel(), first.thickness()
    if pixel is None:
        return stored if offsets is None else without_coordinates(stored, "it gives no pixel spacing")
    if offsets is not None:
        return _at_their_positions(stored, planes, offsets * pixel.min())
    if len(planes) == 1 and first.position() is not None:
        coordinates = first.coordinates(first.directions()[2] * (thickness or pixel.min()), np.zeros(1))
    elif thickness:
        size = [*pixel.tolist(), thickness]
        coordinates = cell_size(stored.shape, size, "mm", max(printed_rounding(side) / side for side in size))
    else:
        coordinates = None
    if coordinates is None:
        return without_coordinates(stored, "it does not say how far apart its slices are")
    return in_rising_order(stored, coordinates)


def _at_their_positions(stored: StoredImage, planes: Sequence[Plane], offsets: Floats) -> StoredImage:
    """Slices on a line make a lattice. If their headers stray from it, each voxel gets a place of its own."""
    first, pixel = planes[0], planes[0].pixel()
    assert pixel is not None
    positions = np.array([plane.position() for plane in planes])
    directions, length = first.directions(), np.linalg.norm(offsets[-1])
    line = offsets[-1] / length  # not the normal, if the gantry was tilted

    def miss(direction: Floats) -> float:
        return float(abs(offsets - np.outer(offsets @ direction, direction)).max())

    if miss(line) > _NEARLY_ON_A_LINE * pixel.min():
        return without_coordinates(stored, "its slices do not lie along one line")
    # No few decimals can be exact along an oblique line.
    digit = last_digit(positions.ravel()) if np.count_nonzero(directions) > 3 else 0.0
    rounding = max(printed_rounding(positions), digit / 2 if digit < 1 else 0.0)
    normal = directions[2] * np.sign(line @ directions[2])
    allowed = 2 * rounding + _NOISE  # the line runs through positions that are rounded too
    line = normal if miss(normal) <= allowed + 2 * printed_rounding(directions[:2]) * length else line
    lattice = first.coordinates(line, offsets @ line)
    assert lattice
    fixed = np.maximum(lattice.rounding.fixed, rounding)
    turn, coordinates = rising_order(replace(lattice, rounding=lattice.rounding._replace(fixed=fixed)))

    steps = np.array([_steps(plane) for plane in planes])
    strays = (abs(steps - steps[0]).max(axis=(0, 2)) @ first.shape[::-1]) > 2 * np.max(fixed) + _NOISE
    if strays or (line is not normal and miss(line) > allowed):
        indices = np.moveaxis(np.indices(first.shape)[::-1], 0, -1)
        points = positions[:, None, None] + indices @ steps[:, None]
        coordinates = replace(coordinates, cells=turn.done_to(points))
    return replace(stored.turned(turn), coordinates=coordinates)
