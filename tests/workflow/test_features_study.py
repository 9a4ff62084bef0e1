"""A features table with planted sources, through the group stage, its analyses and the report."""

import json
import os
import re
import shutil

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import WebDriverWait

from builders import GRID, features_study, tsv, write, write_image
from eegfuse.study import StudyError, check_study, load_config, open_results
from running import BIN, ROOT, call, config_file, job_counts, need, run, validate_bids

ODD = "<b>go</b> / $x_{"
QUICK = {"n_runs": 5, "n_bootstraps": 20, "leave_out": 1, "n_permutations": 199}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("étude à deux")
    table, truth = features_study(root / "in", 14, ("go", ODD), noise=0.03)
    write(
        root / "in/participants.tsv",
        tsv(participant_id=range(1, 15), score=truth.map_loadings[:, 1], side=list("lr") * 7),
    )
    mask = write_image(root / "blob.nii", truth.source_maps[2].reshape(12, 12, 12) > 0.1, GRID)
    half = write_image(root / "half.nii", np.indices((12, 12, 12))[2] > 1, GRID)
    for label in range(1, 15):
        shutil.copy(mask, root / f"own-{label:02d}.nii")
    # Another recording of twelve of the people: here the ERPs of the other condition.
    labels = [f"{label:02d}" for label in range(1, 13)]
    erps = [f"sub-{label}_1.tsv" for label in labels]
    again = write(root / "in/again.tsv", tsv(subject=labels, condition=["go"] * 12, erp=erps))
    config = {
        "features": str(table),
        "analyses": [
            "across_conditions",
            "covariates",
            "regions",
            "cca",
            "parallel_ica",
            "variants",
        ],
        "variants": {
            "channels": ["Cz"],
            "masks": {"upper": str(half)},
            "recordings": {"again": str(again)},
        },
        "fusion": {**QUICK, "channels": ["all"]},
        "fmri": {"contrasts": {"difference": {"go": 1, ODD: -1}}, "correction": "permutation"},
        "covariates": {"numbers": ["score"], "groups": ["side"]},
        "regions": {
            "masks": {"late": str(mask), "own": str(root / "own-{subject}.nii")},
            "localiser": "go",
            "own_localiser": True,
        },
    }
    output = run(root / "out", config, cores=2)
    assert output.splitlines()[-1] == f"Report: {root / 'out/report.html'}"
    return root / "out", config, truth


def read(results, name):
    return pd.read_csv(results / "group" / name, sep="\t", dtype={"subject": str})


def test_the_files_hold_the_planted_sources_and_their_verdicts(study):
    results, _, truth = study
    table, erps = read(results, "fusion/go/components.tsv"), read(results, "fusion/go/erps.tsv")
    assert list(table)[:6] == ["component", "latency_ms", "x", "y", "z", "stability"]
    real = table[table["selected"]]
    assert len(real) == 3 and real["stable"].all() and real["linked"].all()
    assert not table[~table["selected"]]["linked"].any()
    maps = nib.load(results / "group/fusion/go/maps.nii.gz").get_fdata()
    for source, row in enumerate(real.itertuples()):
        peak = 6 * np.array(np.unravel_index(truth.source_maps[source].argmax(), (12,) * 3))
        assert np.linalg.norm(peak - [row.x, row.y, row.z]) <= 6
        assert (
            maps[..., row.Index][tuple(np.array([row.x, row.y, row.z]) // 6)]
            == maps[..., row.Index].max()
        )
        assert np.corrcoef(erps[row.component], truth.source_erps[source].ravel())[0, 1] > 0.95
        loadings = read(results, "fusion/go/loadings.tsv")[row.component]
        assert np.corrcoef(loadings, truth.map_loadings[:, source])[0, 1] > 0.95
    validate_bids(results)


def test_each_analysis_finds_what_was_planted_and_nothing_else(study):
    results, _, truth = study
    names = read(results, "fusion/go/components.tsv").query("selected")["component"].tolist()
    found = read(results, "covariates/go/tests.tsv").query("p <= 0.05")
    assert found[["column", "component"]].to_numpy().tolist() == [["score", names[1]]]
    significant = read(results, "regions/go/correlations.tsv").query("`p late` <= 0.05")["time"]
    assert significant.median() == pytest.approx(0.38, abs=0.03)
    assert (read(results, "parallel_ica/go/components.tsv")["link_p"] <= 0.05).sum() == 3
    assert read(results, "cca/go/components.tsv")["link_p"][0] <= 0.05
    assert read(results, "across_conditions/tests.tsv")["p"].min() > 0.05
    assert len(read(results, "fmri/go/clusters.tsv")) and not len(
        read(results, "fmri/difference/clusters.tsv")
    )
    average = read(results, "erp/go/grand_average.tsv")["mean"]
    np.testing.assert_allclose(average, truth.erps.mean(axis=0).ravel(), atol=0.015)


def test_each_wave_is_named_with_its_region_and_conditions_are_corrected_for(study):
    results, _, truth = study
    found = open_results(results).fusion("go").summary
    test = found["linking_test"]
    assert test["p_corrected"] == pytest.approx(2 * test["p_value"]) and not test["gain_only"]
    waves, regions = ({part["name"]: part for part in found[key]} for key in ("waves", "regions"))
    named = read(results, "fusion/go/pairs.tsv").query("linked")
    assert len(named) == 3
    for pair, wave, blob in zip(
        named.itertuples(), truth.source_erps, truth.source_maps, strict=True
    ):
        latency = 1000 * truth.times[np.abs(wave).max(axis=0).argmax()]
        assert waves[pair.wave]["latency_ms"] == pytest.approx(latency, abs=6)
        peak = 6 * np.array(np.unravel_index(blob.argmax(), (12,) * 3))
        assert np.linalg.norm(peak - [regions[pair.region][axis] for axis in "xyz"]) <= 6
    assert "Which wave goes with which region" in (results / "report.html").read_text()


def test_the_planted_components_are_found_again_in_every_variant(study):
    table = read(study[0], "variants/go/comparison.tsv")
    assert table.groupby("label")["n_subjects"].max().to_dict() == {
        "Cz": 14,
        "upper": 14,
        "again": 12,
    }
    for _, rows in table.groupby("label"):
        best = rows.nlargest(3, "loadings_r")
        assert best["map_r"].min() > 0.9
    assert table.query("label == 'Cz'")["erp_r"].isna().all()  # one channel against two
    responses = read(study[0], "regions/go/responses.tsv")
    assert responses["response own"].equals(responses["response late"])


def test_the_report_is_self_contained_and_names_stay_text(study):
    page = (study[0] / "report.html").read_text()
    assert "<b>go" not in page and "&lt;b&gt;go" in page
    for target in re.findall(r'(?:src|href)="([^"]*)"', page):
        assert (
            target.startswith("data:")
            or f'id="{target[1:]}"' in page
            or (study[0] / target).is_file()
        )
    assert "logistic Infomax was run 5 times" in page
    index = pd.read_csv(study[0] / "figures/index.tsv", sep="\t")
    assert index["figure"].is_unique and len(index) == page.count("<img ")
    overview = pd.read_csv(study[0] / "figures/fusion-go-overview-maps.tsv", sep="\t")
    assert overview["linked"].tolist() == [True] * 3
    assert re.search(r"<summary>\d+ more \(minor\): ic\d\d, ", page)


def test_the_slider_and_the_viewer_move_through_the_maps_in_a_browser(study, tmp_path):
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    need(browser and driver, "chromium and chromedriver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    flags = (
        "headless disable-gpu disable-quic disable-background-networking disable-component-update"
    )
    for flag in [
        *flags.split(),
        f"user-data-dir={tmp_path}",
        *(["no-sandbox"] if os.geteuid() == 0 else []),
    ]:
        options.add_argument(f"--{flag}")
    truth = study[2]
    # The mean place of the red pixels in the view from above, in voxels from the middle.
    red = """
        const context = document.querySelector('.brain').getContext('2d');
        const {data} = context.getImageData(600, 0, 300, 290);
        let n = 0, x = 0, y = 0;
        for (let i = 0; i < data.length / 4; i++)
            if (data[4 * i] - data[4 * i + 2] > 60) { n++; x += i % 300; y += i / 300; }
        return [(x / n - 150) / 22, (145 - y / n) / 22];"""
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as page:
        page.get((study[0] / "report.html").as_uri())
        slider = page.find_element("css selector", ".movie input")
        for wave, blob in zip(truth.source_erps, truth.source_maps, strict=True):
            frame = int(np.abs(wave).max(axis=0).argmax())
            slider.send_keys(Keys.HOME + Keys.RIGHT * frame)
            assert (
                page.find_element("css selector", ".movie output").text
                == f"{1000 * truth.times[frame]:.0f} ms"
            )
            centre = np.array(np.unravel_index(blob.argmax(), (12,) * 3)[:2]) - 5.5
            np.testing.assert_allclose(page.execute_script(red), centre, atol=1)
        page.find_element("css selector", ".movie button").click()
        WebDriverWait(page, 20).until(lambda _: int(slider.get_property("value")) != frame)
        viewer = page.find_element("css selector", ".card .viewer")
        viewer.find_element("tag name", "summary").send_keys(Keys.ENTER)
        said = viewer.find_element("tag name", "output")
        first = read(study[0], "fusion/go/components.tsv").query("selected").iloc[0]
        WebDriverWait(page, 20).until(lambda _: said.text)
        assert said.text.startswith("At ({x:.0f}, {y:.0f}, {z:.0f}) mm".format(**first))
        value = float(re.search(r"about −?([\d.]+)", said.text)[1])
        assert value == pytest.approx(first["map_peak"], rel=0.06)
        viewer.find_element("css selector", ".axis").send_keys(Keys.HOME)
        assert said.text.startswith("At (−6, ") and "outside the map" in said.text
        assert [entry for entry in page.get_log("browser") if entry["level"] == "SEVERE"] == []


def test_a_repeat_does_nothing_and_a_setting_reruns_only_its_own_steps(study):
    results, config, _ = study
    lines = run(results, config).splitlines()
    assert lines[0].startswith("Nothing to be done") and lines[-1].startswith("Report: ")
    assert lines[1:-1] == (results / "group/verdicts.txt").read_text().splitlines()
    assert "go: ERPs and maps are linked" in "".join(lines)
    changed = {**config, "fusion": {**config["fusion"], "n_bootstraps": 21}}
    assert set(job_counts(run(results, changed, "--dry-run"))) == {
        "check_robustness",
        "judge_components",
        "judge_tests",
        "describe_results",
        "write_report",
    }


def test_results_that_the_config_no_longer_names_are_kept_and_pointed_out(study, tmp_path):
    results, config = shutil.copytree(study[0], tmp_path / "out"), study[1]
    fewer = [name for name in config["analyses"] if name != "across_conditions"]
    output = run(results, {**config, "analyses": fewer}, "group/study.json")
    [folder] = re.findall(r"^warning: (.*): These results are from an earlier", output, re.M)
    assert folder == str(results / "group/across_conditions")
    assert (results / "group/across_conditions/tests.tsv").exists()


def test_snakemake_itself_gives_the_same_numbers_on_one_core_and_its_own_report(study, tmp_path):
    results, config, _ = study
    config = {**config, "analyses": [], "results_dir": "again"}
    words = [
        BIN / "snakemake",
        "-s",
        ROOT / "Snakefile",
        "--configfile",
        config_file(tmp_path / "c", config),
        "--cores",
        1,
    ]
    target = "again/group/fusion/go/summary.json"
    call(*words, target, cwd=tmp_path)
    for file in (tmp_path / target).parent.iterdir():
        assert file.read_bytes() == (results / "group/fusion/go" / file.name).read_bytes()
    call(*words, target, "--report", "snakemake.html", cwd=tmp_path)
    assert "components.tsv" in (tmp_path / "snakemake.html").read_text()


@pytest.mark.release
def test_unrelated_data_read_as_no_evidence_of_a_link(tmp_path):
    table, _ = features_study(tmp_path / "in", 6, linked=False)
    run(tmp_path / "out", {"features": str(table), "fusion": QUICK})
    found = open_results(tmp_path / "out").fusion("go")
    assert not found.table["linked"].any()
    page = (tmp_path / "out/report.html").read_text()
    assert "shows no evidence of a link" in page and f"{found.channels[0]} is used" in page
    assert "These pairings are" in (tmp_path / "out/figures/fusion-go-overview.svg").read_text()
    assert "What this study could have found" in page and 'class="movie"' not in page


@pytest.mark.release
def test_a_contrast_is_fused_with_nuisances_own_windows_and_prepared_subjects(tmp_path):
    """The conditions differ by a linked source, and the sites by a gain on everything."""
    table, truth = features_study(tmp_path / "in", 16, ("faces", "houses"), linked=False)
    strengths, gains = np.random.default_rng(1).uniform(0.5, 2, 16), np.tile([1, 3], 8)
    for row, (strength, gain) in enumerate(zip(strengths, gains, strict=True)):
        for number, extra in enumerate((strength, 0)):
            stem = tmp_path / f"in/sub-{row + 1:02d}_{number}"
            erp = pd.read_csv(f"{stem}.tsv", sep="\t")[["Cz", "Pz"]].to_numpy().T
            erp = gain * (erp + extra * truth.source_erps[1])
            write(stem.with_suffix(".tsv"), tsv(time=truth.times, Cz=erp[0], Pz=erp[1]))
            values = nib.load(f"{stem}.nii.gz").get_fdata()
            values = gain * (values + extra * truth.source_maps[1].reshape(12, 12, 12))
            write_image(stem.with_suffix(".nii.gz"), values, GRID)
    write(tmp_path / "in/participants.tsv", tsv(participant_id=range(1, 17), site=list("ab") * 8))
    config = {
        "features": str(table),
        "conditions": ["faces", "houses"],
        "fmri": {"contrasts": {"effect": {"faces": 1, "houses": -1}}},
        "fusion": {**QUICK, "contrasts": ["effect"], "prepare": True, "compare": False},
        "nuisances": {"groups": ["site"]},
        "wave_regions": {"windows": {"middle": [0.21, 0.26]}},
    }
    targets = [f"group/fusion/{name}/summary.json" for name in ("effect", "houses")]
    run(tmp_path / "out", config, *targets)
    effect, houses = (json.loads((tmp_path / "out" / name).read_text()) for name in targets)
    assert effect["linking_test"]["p_corrected"] <= 0.05 < houses["linking_test"]["p_value"]
    assert effect["linking_test"]["n_conditions"] == 3 and effect["prepare"]
    sizes = read(tmp_path / "out", "fusion/effect/sizes.tsv")
    assert np.corrcoef(sizes["erp middle"], strengths * gains)[0, 1] > 0.99
    assert read(tmp_path / "out", "fusion/effect/pairs.tsv")["linked"].tolist() == [True]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"nuisances": {"numbers": ["age"]}}, "Subject 02 has no value for the nuisance 'age'"),
        ({"nuisances": {"groups": ["name"]}}, "take 5 degrees of freedom"),
        ({"nuisances": {"groups": ["cite"]}}, "cite"),
        ({"fusion": {"contrasts": ["effect"]}}, "Define it under `fmri.contrasts`"),
        ({"wave_regions": {"windows": {"P3": [0.4, 0.3]}}}, "must start before it ends"),
        ({"analyses": ["variants"]}, "`variants` has none"),
    ],
)
def test_settings_of_the_link_that_cannot_work_are_refused_before_the_run(tmp_path, change, cause):
    table, _ = features_study(tmp_path, 6)
    columns = {"name": list("abcdef"), "age": [20, "n/a", 30, 25, 41, 33]}
    write(tmp_path / "participants.tsv", tsv(participant_id=range(1, 7), **columns))
    try:
        problems = check_study(load_config([], {"features": str(table), **change})).errors
    except StudyError as error:
        problems = error.problems
    assert cause in " ".join(problem.message for problem in problems)
