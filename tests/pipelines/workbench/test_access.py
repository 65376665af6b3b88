"""Who gets in, and what they may do. Every request stays within this process."""

import io
import tomllib

import pytest
from werkzeug.security import check_password_hash, generate_password_hash

from pipelines.errors import InputError
from pipelines.workbench.app import PAGES
from tests.support.workbench import waiting

PASSWORD = "correct horse"
PROXY = 'proxy_header = "X-User"\ntrusted_proxies = ["192.0.2.0/28"]\n'


@pytest.fixture
def shop(prepared):
    return prepared(waiting)


def with_users(shop, settings="", password=PASSWORD):
    hashed = generate_password_hash(password, "pbkdf2:sha256:1")
    users = "".join(
        f'[[workbench.users]]\nname = "{name}"\nrole = "{role}"\npassword_hash = "{hashed}"\n'
        for name, role in (("kim", "buyer"), ("lee", "viewer"))
    )
    path = shop.configure().root / "restock.toml"
    path.write_text(f"{path.read_text()}[workbench]\n{settings}{users}")
    return shop


def test_another_address_needs_users_or_a_proxy(shop):
    result = shop.restock("serve", "--host", "192.0.2.1")
    assert result.status == 2 and "restock user" in result.err
    with pytest.raises(InputError, match="go together"):
        with_users(shop, 'proxy_header = "X-User"\n').site()


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:3001", 200),
        ("127.0.0.1", 200),
        ("[::1]:9", 200),
        ("other.example", 400),
        ("localhost.example", 400),
        ("192.0.2.1", 400),
    ],
)
def test_only_its_own_names_are_served(shop, buyer_of, host, status):
    page = buyer_of(shop).get(headers={"Host": host})
    assert page.status == status and (b"Apples" in page.data) == (status == 200)


@pytest.mark.parametrize(
    ("headers", "fields"),
    [
        ({"Origin": "http://other.example"}, {}),
        ({"Origin": "http://localhost:3000"}, {}),
        ({"Origin": "null"}, {}),
        ({"Sec-Fetch-Site": "same-site"}, {}),
        ({}, {"token": ""}),
        ({}, {"token": "é"}),
    ],
)
def test_no_change_comes_from_another_site(shop, buyer_of, headers, fields):
    buyer = buyer_of(shop)
    page = buyer.get()
    for path in ("/edit", "/approve", "/cancel", "/next_day", "/logout", "/login"):
        assert (
            buyer.client.post(path, data=page.form("Freeze").fields | fields, headers=headers).status_code
            == 403
        )
    assert buyer.client.get("/approve").status_code == 405
    assert shop.outbox() == {} and not (shop.root / "edits").exists()
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    assert buyer.press(page, "Freeze", {"Origin": "http://localhost"}).status == 200


def test_a_buyer_signs_in_and_signs_their_edits_and_a_new_password_ends_the_session(shop, buyer_of):
    buyer = buyer_of(with_users(shop), host="192.0.2.1")
    assert all(
        buyer.get(path).has_button("Sign in")
        for path in (*PAGES, "/items/A", "/?xlsx=order", "/orders/x.pdf")
    )
    assert buyer.press("/", "Sign in", name="kim", password="wrong").status == 401
    assert "Apples" in buyer.press("/items/A", "Sign in", name="kim", password=PASSWORD).html.findtext(
        ".//h1"
    )
    assert buyer.set_quantities(C=50).column("changes", "By") == {"C": "kim"}
    assert "approved by kim" in buyer.press("/", "Approve").text
    with_users(shop, password="another one")
    assert buyer.get().has_button("Sign in")


def test_a_viewer_sees_everything_and_changes_nothing(shop, buyer_of):
    viewer = buyer_of(with_users(shop))
    page = viewer.press("/", "Sign in", name="lee", password=PASSWORD)
    assert page.order == {"A": 50, "B": 50} and not page.has_button("Approve")
    assert all(viewer.get(path).status == 200 for path in (*PAGES, "/items/A"))
    for path in ("/edit", "/approve", "/cancel", "/next_day"):
        assert viewer.client.post(path, data=page.form("Sign out").fields).status_code == 403
    assert viewer.press(page, "Sign out").has_button("Sign in")


@pytest.mark.parametrize(
    "back", ["//other.example/x", "https://other.example/x", "/\\other.example", "///x", "//["]
)
def test_a_form_never_leads_to_another_site(shop, buyer_of, back):
    buyer = buyer_of(with_users(shop))
    fields = buyer.get().form("Sign in").fields | {"name": "kim", "password": PASSWORD, "back": back}
    assert buyer.client.post("/login", data=fields).location in ("/x", "/%5Cother.example", "/")


def test_guessing_passwords_is_slowed(shop, buyer_of):
    buyer = buyer_of(with_users(shop))
    page = buyer.get()
    statuses = [
        buyer.press(page, "Sign in", name="kim", password=each).status for each in [*"12345", PASSWORD]
    ]
    assert statuses == [401] * 5 + [429]


@pytest.mark.parametrize(
    ("peer", "name", "sees"),
    [
        ("192.0.2.5", "kim", "kim, a buyer"),
        ("192.0.2.5", "guest", "guest, a viewer"),
        ("192.0.2.99", "kim", "Sign in"),
        ("127.0.0.1", "kim", "Sign in"),
    ],
)
def test_the_proxys_header_counts_only_from_the_proxy(shop, buyer_of, peer, name, sees):
    buyer = buyer_of(with_users(shop, f'{PROXY}hosts = ["buy.example"]\n'), REMOTE_ADDR=peer)
    assert sees in buyer.get(headers={"X-User": name}, base_url="http://buy.example").text


def test_the_user_command_prints_settings_that_hold_only_a_hash(shop, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{PASSWORD}\nshort\n"))
    printed = shop.restock("user", 'Zoë "Z"', "--role", "buyer").out
    (user,) = tomllib.loads(printed)["workbench"]["users"]
    assert PASSWORD not in printed and check_password_hash(user["password_hash"], PASSWORD)
    with (shop.root / "restock.toml").open("a", encoding="utf-8") as settings:
        settings.write(printed)
    assert [(each.name, each.role) for each in shop.site().settings.workbench.users] == [('Zoë "Z"', "buyer")]
    assert shop.restock("user", "x").status == 2
