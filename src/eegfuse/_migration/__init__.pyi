from .config import migrated_config as migrated_config, without_old_keys as without_old_keys
from .results import migrated_results as migrated_results
