import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from pipelines import alerts

MESSAGE = "Item <!channel> & [this](there) is held."


@pytest.fixture
def alert(shop, monkeypatch):
    """Sends an alert to a server that gives those replies in turn. Returns the problems and what it heard."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(alerts, "sleep", lambda seconds: None)

    def send(*replies, **settings):
        heard, replies = [], list(replies)

        class Hook(BaseHTTPRequestHandler):
            def do_POST(self):
                heard.append((self.path, json.loads(self.rfile.read(int(self.headers["Content-Length"])))))
                if (reply := replies.pop(0)) != "hang up":
                    self.send_response(reply)
                    self.send_header("Location", "/moved")
                    self.end_headers()

        with HTTPServer(("127.0.0.1", 0), Hook) as server:
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            monkeypatch.setenv("HOOK", f"http://127.0.0.1:{server.server_port}/secret")
            site = shop.configure(alerts={"webhook_env": "HOOK", **settings}).site()
            problems = alerts.send_alert(site, day="2026-03-02", message=MESSAGE, exit_status=3)
            server.shutdown()
        return problems, heard

    return send


@pytest.mark.parametrize("redirect", [301, 302, 307, 308])
def test_a_redirect_keeps_the_alerts_body(alert, redirect):
    problems, (first, second) = alert(redirect, 200)
    assert (problems, second) == ([], ("/moved", first[1]))
    assert (first[1]["status"], first[1]["message"]) == ("held", MESSAGE)


@pytest.mark.parametrize(
    ("replies", "problem"),
    [((503, 429, 200), None), (("hang up", 200), None), ((500,) * 3, 500), ((404,), 404)],
)
def test_a_passing_fault_is_retried_under_one_id_and_the_address_stays_secret(alert, replies, problem):
    problems, heard = alert(*replies)
    assert problems == ([f"The alert webhook failed ({problem})."] if problem else [])
    assert len(heard) == len(replies) and len({body["id"] for _, body in heard}) == 1


def test_each_chat_gets_its_own_form_in_which_users_text_stays_text(alert):
    slack, google, teams = (
        alert(200, webhook_format=name)[1][0][1] for name in ("slack", "google-chat", "teams")
    )
    assert "&lt;!channel&gt; &amp;" in slack["text"] and slack["mrkdwn"] is False
    assert list(google) == ["text"] and "<" not in google["text"]
    (card,) = teams["attachments"]
    assert (teams["type"], card["contentType"]) == ("message", "application/vnd.microsoft.card.adaptive")
    (run,) = card["content"]["body"][0]["inlines"]
    assert run["type"] == "TextRun" and run["text"].endswith(MESSAGE)


def test_the_form_follows_from_the_host():
    hosts = (
        "hooks.slack.com",
        "chat.googleapis.com",
        "prod-1.westeurope.logic.azure.com",
        "notslack.example",
    )
    assert [alerts.webhook_format(f"https://{host}/x") for host in hosts] == [
        "slack",
        "google-chat",
        "teams",
        "json",
    ]
