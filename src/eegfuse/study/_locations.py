"""Where the workflow's own files, and the brain template, are."""

from importlib.util import find_spec
from pathlib import Path

PACKAGE_DIR = Path(__file__).resolve().parents[1]
PLAN_FILE = "work/plan.json"  # in the results folder
# A wheel carries the workflow inside the package; in a clone it stands above src/.
_CARRIED = PACKAGE_DIR / "_workflow"
WORKFLOW_DIR = _CARRIED if _CARRIED.is_dir() else PACKAGE_DIR.parents[1]


def template_file(kind: str) -> Path:
    """nilearn's ``t1``, ``gm`` or ``wm`` image, found without the seconds that its import takes."""
    spec = find_spec("nilearn")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("nilearn, which carries the template, is not installed")
    name = f"mni_icbm152_{kind}_tal_nlin_sym_09a_converted.nii.gz"
    return Path(spec.origin).parent / "datasets/data" / name
