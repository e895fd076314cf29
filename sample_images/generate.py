"""Draw the sample images, two screenshots, the sample town and a pair of volumes. Run by `make samples`."""

import csv
from pathlib import Path

import nibabel
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

FOLDER = Path(__file__).parent
TOWN_KILOMETRES = 12, 9
VOXEL_MILLIMETRES = 2.0, 2.0, 3.0
HOSPITALS = [  # name, x and y in kilometres with y up, beds
    ("Central", 5.6, 4.9, 620),
    ("Harbour", 8.3, 2.7, 280),
    ("Hillside", 2.2, 7.2, 190),
    ("Mill Road", 3.4, 2.4, 310),
    ("North End", 7.4, 7.5, 240),
    ("University", 4.4, 5.8, 170),
    ("Eastfield", 10.5, 5.9, 150),
]

Picture = NDArray[np.float64]


def save(name: str, picture: Picture) -> None:
    Image.fromarray(np.rint(255 * picture / picture.max()).astype(np.uint8)).save(
        FOLDER / name, optimize=True
    )


def texture(shape: tuple[int, int], grain: float, seed: int) -> Picture:
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), grain)
    return noise / noise.std()


def spot(x: int, y: int) -> Picture:
    """Spots that do not overlap differ equally, pixel by pixel, however far apart they are."""
    rows, columns = np.indices((256, 256))
    return np.clip(16 - np.hypot(columns - x, rows - y), 0, 1)


def storm(x: float, y: float, radius: float, turn: float, seed: int) -> Picture:
    rows, columns = np.indices((512, 512))
    offset = (columns - x + 1j * (rows - y)) / radius
    reach = np.abs(offset)
    arms = 1.25 + np.cos(2 * np.angle(offset) + 5 * reach + turn)
    return arms * reach * np.exp(0.25 * texture((512, 512), 4, seed) - 1.6 * reach**2)


def town() -> Picture:
    """People per pixel: some districts, a river and a bay."""
    rows, columns = np.indices((360, 480))
    x, y = (columns + 0.5) / 40, TOWN_KILOMETRES[1] - (rows + 0.5) / 40
    districts = (
        (5.3, 4.8, 1.7, 1),
        (8.2, 3.1, 1.1, 0.7),
        (2.6, 2.6, 1.2, 0.5),
        (7.9, 7.2, 1.3, 0.45),
        (2, 7, 1, 0.3),
    )
    people = 0.04 + sum(
        peak * np.exp(-((x - a) ** 2 + (y - b) ** 2) / size**2) for a, b, size, peak in districts
    )
    river = np.abs(y - (7.2 - 0.55 * x + 0.5 * np.sin(1.1 * x) - 0.9)) < 0.07 + 0.008 * x
    bay = np.hypot(x - 11.6, y + 0.2) < 2.7 + 0.15 * np.sin(3 * x)
    return np.where(river | bay, 0, people * np.exp(0.2 * texture(x.shape, 3, seed=3)))


def dose(x: float, y: float, z: float, radius: float) -> Picture:
    """Three beams that cross in a tumour, on voxels of 2 by 2 by 3 millimetres. The axes are x, y and z."""
    offsets = np.moveaxis(np.indices((40, 32, 20)), 0, -1) * VOXEL_MILLIMETRES - (x, y, z)
    total = 1.5 * np.exp(-((np.linalg.norm(offsets, axis=-1) / radius) ** 4))
    for angle in np.radians([90, 210, 330]):
        along = offsets @ (np.cos(angle), np.sin(angle), 0)
        aside = np.hypot(offsets @ (-np.sin(angle), np.cos(angle), 0), offsets[..., 2])
        total += np.exp(-((aside / (0.7 * radius)) ** 4) - (along / 24 - 0.5) ** 2) * (along > -radius)
    return total


def save_volume(name: str, volume: Picture) -> None:
    image = nibabel.Nifti1Image(np.rint(10 * volume).astype(np.uint8), np.diag([*VOXEL_MILLIMETRES, 1]))
    image.header.set_xyzt_units("mm")
    nibabel.save(image, FOLDER / name)


def page(lines: list[str], shift: float) -> Image.Image:
    """A screenshot. It is drawn at four times the size, so that its text can move by a part of a pixel."""
    image = Image.new("RGB", (4 * 480, 4 * 270), "#f6f7f9")
    draw = ImageDraw.Draw(image)

    def write(x: float, y: float, text: str, colour: str = "#1c2430", size: int = 16) -> None:
        draw.text((4 * (x + shift), 4 * y), text, colour, ImageFont.load_default(4 * size))

    draw.rectangle((0, 0, 4 * 480, 4 * 44), "#111827")
    write(24, 13, "Parcel desk", "white")
    write(24, 64, "Order 1047", size=22)
    for count, line in enumerate(lines):
        write(24, 104 + 26 * count, line)
    top = 120 + 26 * len(lines)
    draw.rounded_rectangle((4 * 24, 4 * top, 4 * 164, 4 * (top + 38)), 4 * 6, "#2563eb")
    write(46, top + 9, "Confirm order", "white", 15)
    return image.reduce(4)


def main() -> None:
    save("spot.png", spot(48, 64))
    save("spot_near.png", spot(88, 64))
    save("spot_far.png", spot(208, 184))
    save("storm_before.png", storm(200, 290, 120, 0.0, seed=1))
    save("storm_after.png", storm(300, 215, 110, 1.5, seed=2) + 0.7 * storm(120, 400, 45, 0.5, seed=4))
    first, second = "Three parcels leave the northern depot on Monday.", "They arrive within two days."
    page([first, second, "The total is $317.50"], 0).save(FOLDER / "page_old.png", optimize=True)
    new_lines = [first, "One of them needs a signature.", second, "The total is $347.50"]
    page(new_lines, 0.25).save(FOLDER / "page_new.png", optimize=True)
    save("town.png", town())
    save_volume("dose_planned.nii.gz", dose(34, 28, 24, 10))
    save_volume("dose_delivered.nii.gz", dose(42, 32, 33, 10))
    with (FOLDER / "hospitals.csv").open("w", newline="") as table:
        csv.writer(table, lineterminator="\n").writerows([("name", "x", "y", "mass"), *HOSPITALS])


if __name__ == "__main__":
    main()
