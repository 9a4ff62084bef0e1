"""What the report says of the variants of JointICA."""

from pathlib import Path

from eegfuse._io import read_record
from eegfuse._pages.html import Block, Folded, Section, frame_table, section_by_folder
from eegfuse._results import Results, read_frame


def _variants(folder: Path) -> list[Block]:
    rows, blocks = read_frame(folder / "comparison.tsv"), []
    headings = {"component": "Component", "latency_ms": "Latency (ms)"}
    headings |= {"match_latency_ms": "Latency of its match (ms)", "map_r": "Map r"}
    headings |= {"erp_r": "ERP r", "loadings_r": "Loadings r"}
    for variant in read_record(folder / "summary.json")["variants"]:
        variant_rows = rows[(rows["kind"] == variant["kind"]) & (rows["label"] == variant["label"])]
        title = (
            f"{variant['kind'].capitalize()} {variant['label']}: the maps agree at "
            f"r = {variant['map_r']:.2f} (Fisher mean; {variant_rows['n_subjects'].max()} subjects)"
        )
        blocks.append(Folded(title, [frame_table(variant_rows, headings)]))
    return [*blocks] if blocks else ["No other recording has this condition."]


def variants_section(results: Results) -> Section:
    guide = (
        "JointICA again with another electrode, mask or recording. Components are matched one to "
        "one by their maps. These figures describe; they do not test."
    )
    return section_by_folder("Variants", guide, results.folders("variants"), _variants)
