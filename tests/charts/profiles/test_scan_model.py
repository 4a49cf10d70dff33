"""The scan model's short cuts, against the plain calculations that they stand for."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from spckit.charts.profiles.scan.model import ScanModel, moving_averages


@pytest.mark.parametrize("points", [3, 48, 211])
def test_moving_averages_are_those_of_a_gaussian_filter(points):
    values = np.random.default_rng(0).normal(size=(4, 2, points))
    widths = [0.7, 1.6, 30]  # the last reaches beyond both ends
    for width, average in zip(widths, moving_averages(values, widths), strict=True):
        np.testing.assert_allclose(average, gaussian_filter1d(values, width), atol=1e-12)


def pooled(variance, share):
    return (1 - share) * uniform_filter1d(variance, 3) + share * variance.mean(axis=-1, keepdims=True)


@pytest.mark.parametrize(("n", "noise"), [(200, 0.1), (20, 0.1), (200, 0)], ids=["many", "few", "no noise"])
def test_usual_windows_and_spectrum_are_those_of_the_curves_own_residuals(n, noise):
    rng = np.random.default_rng(0)
    t = np.linspace(0, 1, 96)
    peaks = rng.normal(0.5, 0.05, (n, 2, 1))
    values = np.exp(-(((t - peaks) / 0.2) ** 2)) + rng.normal(0, noise, (n, 2, 96))
    modes = np.arange(n) % 2
    model = ScanModel.of(values, modes, 2, resolution=np.full(2, 1e-15), like=None)

    _, residuals = model.split((values - model.centres[modes]) / model.sd)
    averages = [residuals, gaussian_filter1d(residuals, 2), gaussian_filter1d(residuals, 4)]
    variances = np.mean(np.square(averages), axis=1)
    np.testing.assert_allclose(model.local**2, pooled(variances, 0.3), rtol=1e-6)
    spectrum = np.mean(np.abs(np.fft.rfft(residuals / model.local[0], 192)) ** 2, axis=0) / 96
    np.testing.assert_allclose(model.power, np.maximum(pooled(spectrum, 0.25), 0.25), rtol=1e-6)
