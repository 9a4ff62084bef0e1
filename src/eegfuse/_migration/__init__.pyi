from .config import migrated_config, without_old_keys
from .results import migrated_results

__all__ = ["migrated_config", "migrated_results", "without_old_keys"]
