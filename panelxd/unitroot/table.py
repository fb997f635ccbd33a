"""The panel unit root tests, under the names that `unit_root` takes."""

from __future__ import annotations

from typing import Literal

from .methods import breitung_das, cips, fisher, hadri, ips, llc, moon_perron, pairwise, panic

UnitRootTestName = Literal[
    "cips",
    "moon_perron",
    "breitung_das",
    "panic",
    "pairwise",
    "ips",
    "llc",
    "fisher",
    "hadri",
    "all",
]

TESTS = {
    module.TEST.name: module.TEST
    for module in (cips, moon_perron, breitung_das, panic, pairwise, ips, llc, fisher, hadri)
}
