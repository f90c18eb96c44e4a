import json

import pytest

from seasonpool.domain.errors import DeliveryError, HeldError, InputError
from seasonpool.services.runs.notify import notifying
from tests.receiver import receiver
from tests.seasonpool.support import retrain, sales


def execute(run):
    with notifying(run.settings):
        return run.execute()


def test_only_trouble_is_sent_with_its_cause_and_the_next_step(home, tmp_path, monkeypatch):
    def sent(error, *source, **given):
        requests.clear()
        with pytest.raises(error):
            execute(retrain(home, *source, notify=f"json://{address}/a,json://{address}/b", **given))
        assert [request.path for request in requests] == ["/a", "/b"]
        message = json.loads(requests[0].body)
        assert str(home) in message["message"]
        return f"{message['title']}\n{message['message']}"

    with receiver() as (address, requests):
        execute(retrain(home, notify=f"json://{address}"))
        assert not requests
        held = sent(HeldError, sales(100))
        assert all(words in held for words in ("held back", "sales end on", "--force", "seasonpool compare current"))
        assert "There is no file" in sent(InputError, str(tmp_path / "none.csv"))
        assert "`seasonpool publish`" in sent(DeliveryError, publish=tmp_path / "absent/out.csv")
        monkeypatch.setattr("seasonpool.pipeline.stages.cluster.cluster", lambda *_: 1 / 0)
        assert "ZeroDivisionError: division by zero. Run again" in sent(ZeroDivisionError)


@pytest.mark.tolerates
def test_a_service_that_is_down_hides_no_fault(home, capsys):
    with receiver(status=500) as (address, _), pytest.raises(InputError, match="There is no file"):
        execute(retrain(home, "none.csv", notify=f"json://{address}/t0ken"))
    assert capsys.readouterr().err == "Warning: the notification to json://*** could not be sent.\n"


def test_a_bad_url_is_refused_before_the_run(home):
    with pytest.raises(InputError, match=r"URL 1, nosuch://\*\*\*, is not"):
        execute(retrain(home, notify="nosuch://t0ken"))
    assert not home.exists()
