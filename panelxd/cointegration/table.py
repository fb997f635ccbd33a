"""The cointegration tests, under the names that `cointegration` takes."""

from __future__ import annotations

from typing import Literal

from .methods import cips, kao, pedroni, westerlund

CointegrationTestName = Literal["cips", "westerlund", "pedroni", "kao", "all"]

TESTS = {module.TEST.name: module.TEST for module in (cips, westerlund, pedroni, kao)}
