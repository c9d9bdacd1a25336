# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks for secure neighbor discovery."""

from .decision_log import decision_log  # noqa: F401
from .securend_python import *  # noqa: F401, F403
