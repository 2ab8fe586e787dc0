from pultra.settings import Settings
from pultra.wiring.platform import running_platform
from tests.support.floor import small_plant
from tests.support.waiting import wait_for


def test_the_platform_comes_to_weigh_risk_by_itself(tmp_path, monkeypatch):
    monkeypatch.setattr("pultra.wiring.platform.RISK_DELAY_SECONDS", 0)
    with running_platform(Settings(data=tmp_path), small_plant()) as platform:
        wait_for(lambda: platform.backend.replanner.weighs_risk, "the risk's kernel", seconds=120)
