import numpy as np
import pytest
from scipy import stats
from scipy.io import wavfile

from eegfuse import DataError, modes
from planted.modes import band_noise, cry

# Table 2.1 of the Fusion thesis.
MEANS = """6116 6584 5629 6831 7754 8138 6806 6213 6832 5641 3683 6359
7286 3852 8226 7754 7514 7765 7946 6969 7097 8391 8052 6906"""
SDS = """2266 1774 2626 1698 1927 1754 1758 2002 1173 3019 1405 1725
1916 2159 795 1303 837 1668 1109 1584 754 709 826 1216"""
PAIN = [3, 3, 4, 5, 6, *[7] * 4, *[8] * 6, *[9] * 3, *[10] * 6]


@pytest.mark.parametrize(
    "planted, sfreq, pitch, harmonics",
    [(0.8, 8000, 480, (1, 0.6)), (0, 44100, 700, (1, 0.3)), (-0.5, 16000, 350, (0.3, 1, 0.6))],
)
def test_a_planted_correlation_is_recovered(planted, sfreq, pitch, harmonics):
    bouts = modes.cry_bouts(cry(planted, sfreq, 2, pitch_hz=pitch, harmonics=harmonics), sfreq)
    edges = [edge for bout in bouts for edge in (bout.start_s, bout.stop_s)]
    assert edges == pytest.approx([0.4, 1.6, 2.0, 3.2], abs=0.05)
    assert np.mean([bout.correlation for bout in bouts]) == pytest.approx(planted, abs=0.1)
    for bout in bouts:
        assert bout.fundamental.mean() == pytest.approx(pitch, rel=0.02)


def test_silence_noise_and_a_shriek_have_no_bouts_and_a_steady_tone_no_correlation():
    phase = 2 * np.pi * np.arange(8000) / 8000
    for sound in (np.zeros(8000), band_noise(8000, 8000, (100, 3900)), np.sin(1400 * phase)):
        assert modes.cry_bouts(sound, 8000) == ()
    (bout,) = modes.cry_bouts((2 + np.sin(phase)) * np.sin(500 * phase), 8000)
    assert np.isnan(bout.correlation)
    with pytest.raises(DataError, match="sampling rate"):
        modes.cry_bouts(phase, 1000)


def test_the_theses_table_gives_its_correlation():
    ratios = np.array(MEANS.split(), float) / np.array(SDS.split(), float)
    relation = modes.relate_to_scores([*ratios, np.nan], [*PAIN, 5])
    assert (round(relation.r, 2), relation.n) == (0.56, 24)
    assert relation.p_value == pytest.approx(stats.pearsonr(ratios, PAIN).pvalue)


def test_too_few_bouts_or_infants_give_no_figure():
    coupling = modes.summarise_bouts([0.2, 0.4, np.nan, 0.6])
    assert (coupling.n_bouts, coupling.ratio) == (3, pytest.approx(2))
    assert np.isnan(modes.summarise_bouts([0.2, 0.4]).ratio)
    assert np.isnan(modes.relate_to_scores([1, 2], [1, 2]).p_value)


def test_all_real_cries_run(real_data):
    found = [modes.cry_bouts(*wavfile.read(f)[::-1]) for f in (real_data / "cry").glob("*.wav")]
    assert len(found) == 10 and sum(map(bool, found)) >= 9
    assert 350 < np.median([np.nanmedian(b.fundamental) for bouts in found for b in bouts]) < 550
