"""The README's example of testing a driver against the fake I2C bus."""

import re

from vo2mask.board_files import ROOT


def test_the_oxygen_driver(host):
    driver = host.start("SEN0322")  # the firmware's own driver, on the fake I2C bus
    (percent,) = host.run(driver.read())
    assert 20 < percent < 21
    host.sen0322.plugged = False  # the fake chip
    assert host.fault_of(driver.read) == "not found"


def test_the_readme_shows_it_as_it_is():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for block in re.findall(r"```python\n(def test_.*?)```", readme, re.DOTALL):
        assert block in (ROOT / __file__).read_text(encoding="utf-8")
