"""Seeded test images."""

import numpy as np
from PIL import Image
from scipy import ndimage


def smooth(shape, seed, grain=3.0):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), grain)
    return np.exp(field / field.std())


def noise(shape, seed):
    return np.random.default_rng(seed).random(shape)


def spiky(shape, seed):
    return noise(shape, seed) ** 20


def sparse(shape, seed, count=5):
    random, image = np.random.default_rng(seed), np.zeros(shape)
    image.flat[random.integers(image.size, size=count)] = random.uniform(0.1, 1, count)
    return image


def dot(column, shape=(8, 16)):
    image = np.zeros(shape, np.uint8)
    image[3, column] = 255
    return image


def save(path, image):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.rint(255 * (image / (image.max() or 1))).astype(np.uint8)).save(path, "PNG")
    return path
