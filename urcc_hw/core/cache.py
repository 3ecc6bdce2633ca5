"""Where compiled kernels and other recomputable data are kept between runs."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    return Path(os.environ.get("URCC_CACHE_DIR") or platformdirs.user_cache_dir("urcc-hw"))
