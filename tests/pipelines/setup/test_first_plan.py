"""From raw exports to a first plan, on the command line and in the workbench."""

import io
import json
import os
import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.pipelines.workbench.test_browser import served
from tests.support.workbench import Page

pytestmark = pytest.mark.slow
TODAY = datetime.now(UTC).date()
EXPORTS = {
    "Umsatz Q1.csv": "Belegdatum Datum;Artikelnummer;Menge;Kunde\n"
    + "".join(f"{TODAY - timedelta(n):%d.%m.%Y};{sku};5;X\n" for n in range(130) for sku in "AB"),
    "Artikel.csv": "Artikelnummer;Bezeichnung;Einkaufspreis;Verkaufspreis;Bestand\n"
    "A;<b>Mug</b>;10,00 €;15,00 €;0\nB;Cup;10,00 €;15,00 €;900\n",
}


@pytest.fixture
def raw(shop):
    (shop.root / "restock.toml").unlink()
    (shop.root / "inbox").mkdir()
    for name, content in EXPORTS.items():
        (shop.root / "inbox" / name).write_text(content, encoding="utf-8")
    return shop


def test_two_answers_lead_to_a_first_plan_and_a_replay(raw, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("soon\n3\n400\ny\n"))
    result = raw.restock("setup", "--json")
    told, settings = json.loads(result.out), raw.site().settings
    assert (settings.defaults.lead_days, settings.money.daily_budget, settings.site.currency) == (
        3,
        400,
        "EUR",
    )
    assert {each["table"]: each["units"] for each in told["understood"] if each["units"]} == {
        "demand": 1300,
        "stock": 900,
    }
    assert (result.status, told["plan"]["lines"], told["plan"]["published"], raw.outbox()) == (
        0,
        1,
        False,
        {},
    )
    scores = told["replay"]["scores"]
    best = min(scores[rule]["cost_share"] for rule in ("min-max", "eoq"))
    margin = 2 * 5 * 5 * 65
    assert told["replay"]["saved"] == pytest.approx(
        (best - scores["expected-profit"]["cost_share"]) * margin, abs=0.5
    )
    assert raw.sql("SELECT min(date) FROM prices") == [(TODAY,)]


def test_declining_writes_nothing(raw, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n\nn\n"))
    assert raw.restock("setup").status == 0
    assert [path.name for path in raw.root.iterdir()] == ["inbox"]


def test_an_inbox_without_a_table_is_a_problem(shop):
    assert "is empty" in shop.restock("setup", "--yes").err
    (shop.root / "inbox").mkdir()
    (shop.root / "inbox" / "scan.pdf").write_bytes(b"%PDF-1.7")
    result = shop.restock("setup", "--yes")
    assert result.status == 2 and "scan.pdf: it is a PDF" in result.out


@pytest.mark.end_to_end
def test_a_buyer_uploads_answers_and_sees_the_plan(shop, browser, tmp_path):
    del shop.sections["defaults"]["lead_days"], shop.sections["site"]["first_day"]
    for name, content in (EXPORTS | {"old stock.csv": "x"}).items():
        (tmp_path / name).write_text(content, encoding="utf-8")
    os.utime(tmp_path / "old stock.csv", (1e9, 1e9))
    with served(shop.configure(), browser) as page:
        page.get_by_role("link", name="Setup").click()
        page.get_by_label("Files").set_input_files([tmp_path / name for name in (*EXPORTS, "old stock.csv")])
        page.get_by_role("button", name="Upload").click()
        assert "1,300 units sold" in page.locator("#understood").inner_text()
        assert "old stock.csv" in page.locator("#left-out").inner_text()
        page.get_by_label("How many days").fill("3")
        page.get_by_role("button", name="Write the settings").click()
        page.get_by_role("link", name="See the plan").click()
        assert "<b>Mug</b>" in page.locator('[data-table="order"]').inner_text()
    assert shop.site().settings.defaults.lead_days == 3 and shop.outbox() == {}
    assert (shop.root / "inbox" / "old stock.csv").stat().st_mtime == 1e9


def upload(buyer, name, content=b"sku,on hand\nA,1\n"):
    fields = buyer.get("/setup").form("Upload").fields | {"files": (io.BytesIO(content), name)}
    return Page(buyer.client.post("/upload", data=fields, follow_redirects=True))


def test_an_upload_stays_in_the_inbox_and_loses_no_file(shop, buyer_of):
    buyer = buyer_of(shop)
    assert upload(buyer, "../restock.toml.csv").status == 200
    assert upload(buyer, "restock.toml.csv", b"sku,on hand\n" + b"A,2\n" * 300_000).status == 200
    assert [upload(buyer, name).status for name in ("..", ".hidden.csv", "x.part")] == [400] * 3
    assert [path.name for path in (shop.root / "inbox").iterdir()] == ["restock.toml.csv"]
    assert (shop.root / "backups" / "inbox" / "restock.toml.csv").read_bytes().endswith(b"A,1\n")


def test_settings_are_written_only_for_the_totals_that_were_seen(shop, buyer_of):
    buyer, before = buyer_of(shop), (shop.root / "restock.toml").read_text()
    seen = upload(buyer, "Bestand.csv")
    time.sleep(0.01)
    upload(buyer, "Bestand.csv", b"sku,on hand\nA,7\n")
    assert "totals have changed" in buyer.press(seen, "Write the settings", action="write").text
    assert (shop.root / "restock.toml").read_text() == before
