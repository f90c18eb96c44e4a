import pytest

from seasonpool.storage.store import published_ids
from seasonpool.workbench import guard
from tests.seasonpool.workbench.shop import FUTURE

STOCK = b"unique_id,on_hand\nnorth-food,0\n"


def override(client, **headers):
    edit = {"start": str(FUTURE[0]), "end": str(FUTURE[0]), "kind": "percent", "value": 5}
    body = {"edits": [edit], "reason": "A test", "release": client.get("/api/v1/status").json()["release"]}
    return client.post("/api/v1/overrides", json=body, headers=headers)


@pytest.mark.parametrize(
    ("host", "status"),
    [
        *((own, 200) for own in ("127.0.0.1:8765", "localhost:9000", "LOCALHOST", "[::1]:8765")),
        *((other, 403) for other in ("shop.example", "localhost.shop.example:8765", "127.0.0.1.example", "")),
    ],
)
def test_only_loopback_names_are_answered(client, host, status):
    for path in ("/api/v1/status", "/static/site.js"):
        assert client.get(path, headers={"host": host}).status_code == status


def test_only_its_own_pages_and_programs_may_write(client, stocked):
    before = published_ids(stocked)
    for headers in (
        {"origin": "https://shop.example"},
        {"origin": "http://127.0.0.1:5000"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site"},
        {"sec-fetch-site": "same-site"},
    ):
        assert override(client, **headers).status_code == 403
    assert published_ids(stocked) == before
    assert override(client, **{"origin": "http://127.0.0.1:8765", "sec-fetch-site": "same-origin"}).status_code == 200
    assert override(client).status_code == 200


@pytest.mark.parametrize("path", ["/", "/api/v1/status", "/static/plan.js", "/nowhere"])
def test_every_answer_has_the_strict_policy(client, path):
    policy = client.get(path).headers["content-security-policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy


def test_an_upload_past_the_limit_or_of_unknown_size_is_refused(client, monkeypatch):
    monkeypatch.setattr(guard, "MAX_UPLOAD", 1000)
    assert client.post("/api/v1/orders", files={"stock": ("stock.csv", STOCK)}).status_code == 200
    refused = client.post("/api/v1/orders", files={"stock": ("stock.csv", STOCK + b"\n" * 1000)})
    assert refused.status_code == 413 and "50 MB" in refused.json()["detail"]
    assert client.post("/api/v1/orders", content=iter([STOCK])).status_code == 411


def test_no_request_names_a_path(client, tmp_path):
    (mine := tmp_path / "mine.csv").write_bytes(STOCK)
    assert client.post("/api/v1/orders", data={"stock": str(mine)}).status_code == 422
    both = client.post("/api/v1/orders", files={"stock": ("s.csv", STOCK)}, data={"arrivals": str(mine)})
    assert both.status_code == 422
    assert client.post("/api/v1/orders", files={"stock": (str(mine), STOCK.replace(b"0", b"7"))}).status_code == 200
    assert mine.read_bytes() == STOCK
    assert client.get("/api/v1/forecast", params={"release": str(tmp_path)}).status_code == 422
    assert client.get("/static/%2e%2e/app.py").status_code == 404
