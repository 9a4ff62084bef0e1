"""A window holds the same samples, however its times were stored."""

import mne
import numpy as np
import pytest

from eegfuse._conventions import time_mask


@pytest.mark.parametrize("sfreq", [250, 256, 500, 1024])
def test_a_window_has_both_its_ends_and_no_sample_beyond(sfreq, tmp_path):
    samples = np.arange(round(-0.2 * sfreq), 3 * sfreq)
    info = mne.create_info(1, sfreq, "eeg")
    evoked = mne.EvokedArray(np.zeros((1, len(samples))), info, samples[0] / sfreq)
    evoked.save(tmp_path / "a-ave.fif")
    from_file = mne.read_evokeds(tmp_path / "a-ave.fif")[0].times
    for times in (evoked.times, from_file, from_file.round(6), from_file.astype(np.float32)):
        for first in samples[:-10:7]:
            inside = time_mask(times, first / sfreq, (first + 10) / sfreq)
            assert samples[inside].tolist() == list(range(first, first + 11))
        between = time_mask(times, 0.1 / sfreq, 2.9 / sfreq)
        assert samples[between].tolist() == [1, 2]
        assert samples[time_mask(times, 0, np.inf)][0] == 0
