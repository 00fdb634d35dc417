from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.distance import cdist

import d2clib
from d2clib import InputError

INPUTS = Path(__file__).parents[1] / "inputs"


@pytest.mark.parametrize("mutual", [False, True])
def test_points_match_brute_force(mutual):
    points = np.random.default_rng(0).normal(size=(60, 3))
    distance = cdist(points, points)
    rank = distance.argsort().argsort()
    chosen = (rank < 7) & (distance > 0)
    if mutual:
        joined = chosen & chosen.T
    else:
        joined = chosen | chosen.T
    expected = np.exp(-(distance**2) / 8) * joined
    data = d2clib.from_points(points, neighbours=7, sigma=2, mutual=mutual)
    np.testing.assert_allclose(data.graph().toarray(), expected)
    early = points[:, 0] < np.median(points[:, 0])
    np.testing.assert_allclose(data.stream(times=2).graph(1).toarray(), expected * (early | early[:, None]))


@pytest.mark.parametrize("form", ["array", "floats", "grey", "file"])
def test_a_photo_is_segmented(form, tmp_path):
    pixels = np.zeros((12, 20, 3), np.uint8)
    pixels[:4] = 200
    Image.fromarray(pixels).save(tmp_path / "photo.png")
    images = {"array": pixels, "floats": pixels / 255, "grey": pixels[..., 0], "file": tmp_path / "photo.png"}
    graph = d2clib.from_image(images[form], neighbours=20).graph()
    labels = d2clib.spectral_clustering(graph, 2)
    assert np.array_equal(labels.reshape(20, 12).T, pixels[..., 0] > 0)


def test_bad_points_and_photos_are_refused(tmp_path):
    with pytest.raises(InputError, match="point 1"):
        d2clib.from_points([[0, 1], [np.nan, 2]])
    with pytest.raises(InputError, match="cannot read the image"):
        d2clib.from_image(tmp_path / "absent.jpg")


def test_transparency_is_a_colour():
    labels = d2clib.spectral_clustering(d2clib.from_image(INPUTS / "transparent.png").graph(), 2)
    opaque = np.asarray(Image.open(INPUTS / "transparent.png"))[..., 3] > 0
    assert np.array_equal(labels.reshape(24, 24).T, opaque)


@pytest.mark.parametrize(("kind", "white"), [(np.float32, 1), (np.uint16, 65_535), (np.int32, 4_095)])
def test_deep_photos_agree_with_their_arrays(kind, white, tmp_path):
    grey = np.random.default_rng(0).integers(256, size=(9, 8))
    values = (grey / 255 * white).astype(kind)
    Image.fromarray(values).save(tmp_path / "photo.tiff")
    expected = d2clib.from_image(grey).graph()
    for image in (values, tmp_path / "photo.tiff"):
        assert abs(d2clib.from_image(image).graph() - expected).max() == 0


def test_a_few_places_with_many_points_each():
    place = np.arange(600) % 3
    labels = d2clib.spectral_clustering(d2clib.from_points(np.eye(3)[place]).graph(), 3)
    assert len(set(zip(place, labels, strict=True))) == len(set(labels)) == 3
