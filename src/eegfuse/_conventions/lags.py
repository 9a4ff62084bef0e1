"""The delays at which EEG and BOLD are related."""

import numpy as np

LAGS_S = np.arange(-10.0, 25.0, 2.0)  # by which BOLD follows the EEG
