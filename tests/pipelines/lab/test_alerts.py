"""The webhook, against a mock on loopback."""

from datetime import UTC, datetime

import pytest

from support.servers import mock_webhook
from support.small_rig import day_lines


@pytest.fixture
def webhook(lab):
    with mock_webhook() as mock:
        lab.settings(f'[alerts]\nwebhook = "{mock.url}"\nsilent_hours = 24\nlive = ["live*"]')
        yield mock


def new_alerts(lab, webhook):
    lab.look(0)
    lab.sense("call_webhook")
    alerts, webhook.received = webhook.received, []
    return {(alert["event"], alert["test"]): alert for alert in alerts}


def test_each_trouble_is_posted_once_while_it_lasts(lab, webhook):
    live, swapped = lab.add("live"), lab.add("swapped")
    swapped.edit('inlet = { column = "T_in"', 'inlet = { column = "T_out"')
    swapped.edit('outlet = { column = "T_out"', 'outlet = { column = "T_in"')
    lab.now = datetime(2026, 6, 19, 10, tzinfo=UTC).timestamp()  # the last row is of 18 June, 10:15
    lab.update()
    assert list(new_alerts(lab, webhook)) == [("error-finding", "swapped")]

    lab.now += 3600
    assert list(new_alerts(lab, webhook)) == [("silent-logger", "live")]
    assert new_alerts(lab, webhook) == {}

    live.write("day5.csv", day_lines(5))
    lab.update()
    assert new_alerts(lab, webhook) == {}
    lab.now += 86400
    assert list(new_alerts(lab, webhook)) == [("silent-logger", "live")]


def test_an_alert_waits_until_the_webhook_takes_it(lab, webhook):
    lab.add("rig").edit('"T_amb"', '"<!channel>"')
    lab.update()
    webhook.status = 503
    assert new_alerts(lab, webhook) == {}
    lab.look()
    assert "An alert could not be posted (HTTP Error 503" in lab.page
    assert webhook.url not in (lab.out / "index.html").read_text()

    webhook.status = 200
    alert = new_alerts(lab, webhook)["failure", "rig"]
    assert 'no column "<!channel>"' in alert["message"]
    assert "&lt;!channel&gt;" in alert["text"]
    lab.look()
    assert "could not be posted" not in lab.page
