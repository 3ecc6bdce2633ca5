"""Optional dependencies."""

import importlib.util

from urcc_hw.core.errors import InputError


def require_extra(module: str, extra: str, feature: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"{feature} needs the package {module}; install it with: pip install '.[{extra}]' in "
            f"the urcc-hw checkout, or pip install {module}"
        )
