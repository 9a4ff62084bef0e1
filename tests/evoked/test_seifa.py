import mne
import numpy as np
import pytest

from eegfuse import DataError, evoked
from planted.evoked import simulate_response


def snr_db(truth, estimate):
    return 10 * np.log10(np.sum(truth**2) / np.sum((truth - estimate) ** 2))


def never_falls(energies):
    return (np.diff(energies) >= -1e-9 * np.abs(energies[1:])).all()


@pytest.mark.parametrize(("sir_db", "target_db"), [(-10, 13.5), (0, 15.5)])
@pytest.mark.parametrize("counts", [(2, 3), (None, None)])
def test_the_response_is_cleaned_to_the_target(sir_db, target_db, counts):
    reached = []
    for seed in range(3):
        made = simulate_response(sir_db, seed=seed)
        fit = evoked.seifa(made.data, made.onset, *counts)
        assert never_falls(fit.free_energy) and fit.converged
        assert (len(fit.factors), fit.interference_mixing.shape[1]) == (2, 3)
        reached.append(snr_db(made.clean, fit.clean))
    assert np.mean(reached) > target_db


def test_slow_rhythms_next_to_the_response_stay_out_of_it():
    rng, times = np.random.default_rng(0), np.arange(-400, 600) / 1000
    waves = np.sin(2 * np.pi * np.outer([5, 9, 3, 7, 11], times))
    waves[:2] *= (times >= 0) * np.exp(-times / 0.25)
    mixing = rng.standard_normal((32, 5))
    clean = mixing[:, :2] @ waves[:2]
    fit = evoked.seifa(mixing @ waves + 0.1 * rng.standard_normal(clean.shape), 400)
    assert fit.prewhitened and snr_db(clean, fit.clean) > 18


def test_each_source_gets_its_own_factor_and_a_covariance_of_full_rank():
    made = simulate_response(0)
    fit = evoked.seifa(made.data, made.onset)
    for truth in made.contributions:
        assert max(snr_db(truth, part) for part in fit.contributions) > 12
    np.testing.assert_allclose(fit.contributions.sum(axis=0), fit.clean, atol=1e-12)
    assert not fit.clean[:, : made.onset].any()
    for covariance, part in zip(fit.covariances, fit.contributions, strict=True):
        assert np.linalg.eigvalsh(covariance).min() > 0
        assert snr_db(part @ part.T, covariance) > 25


def test_units_do_not_matter_even_when_they_differ_between_channels():
    made = simulate_response(0, n_channels=16)
    units = np.where(np.arange(16) < 8, 1e-6, 1e-13)[:, None]
    made.data.flags.writeable = False
    plain, scaled = (evoked.seifa(data, 400).clean for data in (made.data, units * made.data))
    assert snr_db(plain, scaled / units) > 50


def test_many_factors_use_a_posterior_whose_free_energy_also_never_falls():
    made = simulate_response(0, n_evoked=7, n_channels=32)
    fit = evoked.seifa(made.data, 400, 7, 3, max_iter=60)
    assert never_falls(fit.free_energy) and snr_db(made.clean, fit.clean) > 12


def test_references_flat_channels_and_copies_are_harmless():
    made = simulate_response(0, n_channels=24)
    for reference in (slice(None), slice(1), slice(2)):
        data, clean = (x - x[reference].mean(axis=0) for x in (made.data, made.clean))
        fit = evoked.seifa(data, 400)
        assert never_falls(fit.free_energy) and snr_db(clean, fit.clean) > 13


def test_noise_alone_gives_no_factor():
    fit = evoked.seifa(np.random.default_rng(0).standard_normal((20, 600)), 300)
    assert fit.factors.shape == (0, 600) and not fit.clean.any()


def test_trials_teach_the_interference_where_there_is_no_baseline():
    rng, clean = np.random.default_rng(0), simulate_response(0, n_channels=16).clean[:, 400:]
    noise = rng.standard_normal((16, 3)) @ rng.standard_normal((8, 3, 600))
    trials = clean + clean.std() * (noise + rng.standard_normal(noise.shape))
    fit = evoked.seifa_trials(trials, 0)
    assert snr_db(clean, fit.clean) > snr_db(clean, trials.mean(axis=0)) + 8


def test_factors_are_localised_whatever_the_reference():
    montage = mne.channels.make_standard_montage("biosemi32")
    info = mne.create_info(montage.ch_names, 1000, "eeg").set_montage(montage)
    forward = evoked.sphere_forward(info, 12)
    points, rng = 1000 * forward["source_rr"], np.random.default_rng(0)
    at = rng.choice(np.flatnonzero(points[:, 2] > 60), 5, replace=False)
    gains = forward["sol"]["data"].reshape(32, -1, 3)[:, at]
    made = simulate_response(5, mixing=np.sum(gains * rng.standard_normal((5, 3)), axis=2))
    for data in (made.data, made.data - made.data.mean(axis=0)):
        found = evoked.localise(evoked.seifa(data, 400, 2, 3), forward)
        errors = np.linalg.norm(found.positions_mm[:, None] - points[at[:2]], axis=2).min(axis=0)
        assert errors.max() < 12.1 and found.goodness.min() > 0.95
        np.testing.assert_array_equal(points[found.power.argmax(axis=1)], found.positions_mm)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [((0,), "before the onset"), ((0.2,), "sample index"), ((50, 9), "distinct channels")],
)
def test_unusable_settings_are_explained(arguments, words):
    with pytest.raises(DataError, match=words):
        evoked.seifa(np.random.default_rng(0).standard_normal((4, 100)), *arguments)
