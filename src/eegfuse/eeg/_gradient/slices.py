"""What the slices within a volume have in common, and how each differs."""

from itertools import pairwise

import numpy as np
from scipy import fft

from .._alignment import best_lag, sharpen

_SHORTEST_S = 0.015  # no scanner acquires a slice faster
_LOUDNESS_HZ = 60  # SD of the smoothing that hides the readout and keeps the slices
_MIN_SLICES = 3  # in a volume, for an average slice to be of use
_FIRST_PEAK = 0.7  # of the highest; multiples of the spacing peak as high
_UPSAMPLING = 4  # of the correlation, since whole samples miss the readout's peaks
_ALIKE = 0.75  # share of the model slice that another must hold
_REFINE = 1.5  # samples by which a slice's start may still move
_FADE = 0.1  # of the spacing, over which one slice gives way to the next
_PAUSE = 1.15  # times the spacing; a longer gap is a pause, not uneven spacing
_UNEVEN_STEPS = 4  # rounds that untangle slices which overlap
_EVEN = 0.002  # of the spacing; a smaller excess is an error of timing
_SLICES_VARY = 15  # power of the changes from slice to slice, over the noise's
_CONFIRMED = 0.5  # share of a predicted change that must show in the EEG's band
_SLOW_S = 0.006  # means over this time keep what is below about 80 Hz
_BORDER_FADE = 0.25  # of the spacing, over which the average slice returns after a pause


def find_slices(template: np.ndarray, sfreq: float) -> np.ndarray:
    """Where the slices start, in samples, in channels × samples of one sharpened volume.

    They need not be evenly spaced. Empty where no part of the volume repeats.
    """
    length = template.shape[1]
    n_fft = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(template.astype(float), n_fft)
    power = np.sum(template.astype(float) ** 2, axis=0)
    # The loudness of a slice repeats even where uneven spacing breaks the waveform's rhythm.
    smooth = np.exp(-0.5 * (fft.rfftfreq(n_fft, 1 / sfreq) / _LOUDNESS_HZ) ** 2)
    rhythm = fft.irfft(np.abs(fft.rfft(power - power.mean(), n_fft) * smooth) ** 2)[
        : length // _MIN_SLICES
    ]
    rhythm[: max(np.argmax(rhythm < 0), round(_SHORTEST_S * sfreq))] = 0
    if not len(rhythm) or rhythm.max() <= 0:
        return np.empty(0)
    rising = int(np.argmax(rhythm > _FIRST_PEAK * rhythm.max()))
    spacing = rising + int(np.argmax(rhythm[rising : rising + rising // 2 + 1]))

    loudness = fft.irfft(fft.rfft(power, n_fft) * smooth)[:length]
    centre = spacing + int(np.argmax(loudness[spacing : length - 2 * spacing + 1]))
    # Cut in the quiet before a slice, and at the volume's own start if that is as good.
    start = centre - spacing + int(np.argmin(loudness[centre - spacing : centre]))
    piece = template[:, start : start + spacing].astype(float)
    cross = fft.irfft(np.sum(spectrum * fft.rfft(piece, n_fft).conj(), axis=0), _UPSAMPLING * n_fft)
    likeness = np.roll(_UPSAMPLING * cross / np.sum(piece**2), 2 * spacing)[: _UPSAMPLING * length]
    starts = []
    while likeness.max() > _ALIKE:
        peak = int(np.argmax(likeness))
        likeness[max(peak - 3 * spacing, 0) : peak + 3 * spacing] = 0
        first = round(peak / _UPSAMPLING) - spacing // 2
        here = template.take(np.arange(first, first + spacing), axis=1, mode="wrap")
        starts.append(first + best_lag(piece, here, _REFINE)[0])
    return np.sort(starts) if len(starts) >= _MIN_SLICES else np.empty(0)


class SliceTemplate:
    """Rebuilds a volume from the average of its slices, which holds far less of the EEG."""

    def __init__(self, starts: np.ndarray, length: int) -> None:
        comb = np.exp(-2j * np.pi * np.outer(fft.rfftfreq(length), starts)).sum(axis=1)
        self.comb = comb.astype(np.complex64)
        spacing, self.count = np.diff(starts).min(), len(starts)
        times = (np.arange(length) + length // 2) % length - length // 2
        fade = max(_FADE * spacing, 2)
        # Unevenly spaced slices overlap their neighbours, by a different amount each.
        widest = np.diff(starts)[np.diff(starts) < _PAUSE * spacing].max()
        self.n_steps = _UNEVEN_STEPS if widest > spacing + 1 else 1
        inside = np.clip(np.minimum(times, widest - times) / fade, -0.5, 0.5)
        self.window = (0.5 + 0.5 * np.sin(np.pi * inside)).astype(np.float32)

        # Where slices start or stop, their neighbours' tails are missing and no average holds.
        self.paused = np.zeros(length, bool)
        self.regular = np.ones(length, np.float32)
        for last, following in zip(starts, np.r_[starts[1:], starts[0] + length], strict=True):
            if following - last > widest + max(_EVEN * spacing, 0.5):
                self.paused[np.arange(int(last + spacing), int(following)) % length] = True
            if following - last > _PAUSE * spacing or (
                following > starts[-1] and self.paused.any()
            ):
                for border in (last + spacing, following):
                    distance = np.abs(
                        (np.arange(length) - border + length / 2) % length - length / 2
                    )
                    self.regular *= np.clip(1 + (distance / spacing - 1) / _BORDER_FADE, 0, 1)
        self.taken = 1 - self.regular.mean() * (1 - 1 / self.count)  # share of the EEG

    def remainder(self, spectrum: np.ndarray) -> np.ndarray:
        """[Rows ×] bins of what a volume holds beyond its average slice, away from any pause."""
        length = len(self.window)
        spectrum = spectrum.astype(np.complex64)  # twice as fast, and as exact as the data
        for _ in range(self.n_steps):
            average = fft.irfft(spectrum * self.comb.conj() / self.count, length)
            spectrum = spectrum - fft.rfft(average * self.window) * self.comb
        rest = fft.irfft(spectrum, length)
        for part in (self.paused, ~self.paused):
            if total := (weights := self.regular * part).sum():
                rest -= (rest @ weights / total)[..., None] * part
        return fft.rfft(rest * self.regular)


def slice_changes(
    epochs: np.ndarray, features: np.ndarray, starts: np.ndarray, sfreq: float
) -> np.ndarray | None:
    """What follows in volumes × samples from each slice's own size and timing, if they vary.

    Both are fitted to the `features` of `sharp_deviations`, above the EEG's band, and used only
    if they explain that band too.
    """
    mean = np.full(len(epochs), 1 / len(epochs), epochs.dtype) @ epochs
    bounds = np.r_[0, np.round(starts[1:]).astype(int), epochs.shape[1]]
    noise = np.median(np.einsum("vt,vt->v", features, features)) / epochs.shape[1]
    waveforms = np.array([mean, np.gradient(mean)])
    sharp = sharpen(waveforms, sfreq)
    energies = np.add.reduceat(sharp**2, bounds[:-1], axis=1)
    products = np.array([features[:, a:b] @ sharp[:, a:b].T for a, b in pairwise(bounds)]).T
    total = None
    for waveform, energy, product in zip(waveforms, energies, products, strict=True):
        if not energy.all():
            continue
        sizes = product / energy
        sizes -= sizes.mean(axis=1, keepdims=True)  # a volume's own size is fitted later
        if np.median(np.diff(sizes) ** 2) * np.median(energy) < _SLICES_VARY * noise:
            continue
        change = np.repeat(sizes, np.diff(bounds), axis=1) * waveform
        seen, predicted = (_slow_part(x, sfreq) for x in (epochs - mean, change))
        if np.sum(seen * predicted) > _CONFIRMED * np.sum(predicted**2):
            total = change if total is None else total + change
    return total


def _slow_part(epochs: np.ndarray, sfreq: float) -> np.ndarray:
    """Roughly 20–80 Hz: differences of 6 ms means."""
    starts = np.arange(0, epochs.shape[1], max(round(_SLOW_S * sfreq), 1))
    return np.diff(np.add.reduceat(epochs, starts, axis=1)[:, :-1])
