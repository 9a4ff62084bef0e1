"""A picture with a palette shows what was drawn."""

import io

import numpy as np
from PIL import Image

from eegfuse._pages.plots import axes_at, fixed_figure, picture


def test_a_picture_keeps_its_colours_and_its_white_paper():
    figure, values = fixed_figure(2, 3), np.random.default_rng(0).random((20, 30))
    axes_at(figure, 0.5, 0.5, 1, 1).imshow(values, "magma", interpolation="bilinear")
    axes_at(figure, 1.8, 0.5, 1, 1).plot(values[:3].T)
    stored = np.asarray(Image.open(io.BytesIO(picture(figure, "").image)).convert("RGB"))
    drawn = np.asarray(figure.canvas.buffer_rgba())[..., :3].astype(int)
    assert np.abs(stored - drawn).max() <= 16
    assert (stored[(drawn == 255).all(axis=-1)] == 255).all()
