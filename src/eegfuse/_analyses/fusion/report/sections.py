"""The sections that show each condition's waves and maps."""

from eegfuse._pages.html import Block, Heading, Section, notices
from eegfuse._results import Results

from .components import SHOWN_FROM_SD, as_typical, component_cards, shown_maps, units
from .findings import joint_components, linked_findings
from .movie import movie_blocks
from .overview import overview

_GUIDE = (
    "The components are in order of latency. Waves and maps have the size and the sign of a "
    "typical subject. The band shows how far the wave moves when subjects are resampled. It is not "
    "a confidence interval: it leaves out ICA's own bias, and often misses the true wave. Maps "
    f"show voxels beyond {SHOWN_FROM_SD} SD: in three slices through their peak, seen through the "
    "whole brain, and in slices from the bottom up. Coordinates are in mm."
)


def overview_section(results: Results) -> Section:
    blocks: list[Block] = []
    for name, folder in results.folders("fusion").items():
        found, unit = as_typical(results.fusion(name))[0], units(results.config)
        maps = shown_maps(found, unit[1])
        linked = linked_findings(found, maps, folder)
        blocks += [
            Heading(name),
            *overview(found, linked or joint_components(found, maps), folder, unit[0]),
            *movie_blocks(found, linked, unit[0]),
        ]
    return Section("Overview", blocks)


def component_sections(results: Results) -> list[Section]:
    return [
        Section(
            f"Components: {name}",
            [
                _GUIDE,
                *notices(results.fusion(name).summary["notes"]),
                *component_cards(results, folder),
            ],
        )
        for name, folder in results.folders("fusion").items()
    ]
