"""The workbench's routes. A GET shows a page or downloads a table, and only a POST changes anything."""

import hashlib
import logging
import re
from collections.abc import Callable
from datetime import date, timedelta
from importlib.resources import files
from io import BytesIO
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

import polars as pl
from flask import (
    Flask,
    Response,
    abort,
    flash,
    g,
    get_flashed_messages,
    redirect,
    request,
    send_file,
    session,
)
from flask.typing import ResponseReturnValue as Answer
from werkzeug.exceptions import HTTPException
from werkzeug.routing import PathConverter

from pipelines.errors import HeldBackError, InputError, explain_failure
from pipelines.ingest.spellings import typed_code
from pipelines.money import format_money
from pipelines.orders.verdict import is_too_old
from pipelines.planning.edits import Edit
from pipelines.report.page import chart_library, environment
from pipelines.text import first_few
from pipelines.workbench import forms
from pipelines.workbench.access import Access, form_token, require_protection, secret_key
from pipelines.workbench.pages import (
    Page,
    Query,
    cash,
    changes,
    exceptions,
    items,
    open_orders,
    results,
    stock,
    today,
)
from pipelines.workbench.service import BusyError, NoPlanError, OutdatedPageError, Workbench
from pipelines.workbench.setup import MOST_UPLOADED_BYTES, Setup, save_uploads
from pipelines.workbench.view import View

PAGES: dict[str, tuple[str, Callable[[View, Query], Page]]] = {
    "/": ("Today", today.page),
    "/exceptions": ("Exceptions", exceptions.page),
    "/items": ("Items", items.page),
    "/orders": ("Open orders", open_orders.page),
    "/stock": ("Stock health", stock.page),
    "/cash": ("Cash", cash.page),
    "/results": ("Results", results.page),
    "/changes": ("Changes", changes.page),
}
_STATIC = {
    "pipelines.report": ("report.css", "text.js", "charts.js"),
    "pipelines.workbench": ("workbench.css", "forms.js", "page_charts.js"),
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; form-action 'self'; "
        "frame-ancestors 'none'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}
_REFUSALS = {BusyError: 503, HeldBackError: 409, NoPlanError: 409}
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_log = logging.getLogger(__name__)


class _Code(PathConverter):
    """An item's code may hold any character, a leading slash too."""

    regex, part_isolating = r"[\s\S]+", False


def create_app(
    workbench: Workbench,
    host: str = "127.0.0.1",
    dagster_url: str | None = None,
    next_day: Callable[[], None] | None = None,
) -> Flask:
    """`host` is the address on which it will listen. A demo gives `next_day`, which moves it on."""
    require_protection(workbench.site.settings.workbench, host)
    app, routes = Flask(__name__, static_folder=None), _Routes(workbench, Access(host), dagster_url, next_day)
    app.config.update(
        SECRET_KEY=secret_key(workbench.folder / "secret"),
        # Cookies know nothing of ports, so two sites on one machine need two names.
        SESSION_COOKIE_NAME=f"restock-{hashlib.sha256(bytes(workbench.site.root)).hexdigest()[:8]}",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=(workbench.site.settings.workbench.url or "").startswith("https:"),
        PERMANENT_SESSION_LIFETIME=timedelta(hours=12),
        MAX_CONTENT_LENGTH=1 << 20,
    )
    app.url_map.merge_slashes, app.url_map.converters["code"] = False, _Code
    app.before_request(routes.admit)
    app.after_request(_with_headers)
    app.register_error_handler(Exception, routes.failure)
    for path, (name, build) in PAGES.items():
        app.add_url_rule(path, name, lambda build=build: routes.show(build))
    for path, route in {
        "/items/": routes.item,
        "/items/<code:sku>": routes.item,
        "/orders/<order_id>.pdf": routes.document,
        "/static/<name>": _static,
    }.items():
        app.add_url_rule(path, route.__name__.lstrip("_"), route)
    app.add_url_rule("/login", "login", routes.login, methods=["GET", "POST"])
    app.add_url_rule("/setup", "setup", routes.setup, methods=["GET", "POST"])
    for change in (routes.upload, routes.edit, routes.approve, routes.cancel, routes.next_day, routes.logout):
        app.add_url_rule(f"/{change.__name__}", change.__name__, change, methods=["POST"])
    return app


class _Routes:
    def __init__(
        self,
        workbench: Workbench,
        access: Access,
        dagster_url: str | None,
        next_day: Callable[[], None] | None,
    ) -> None:
        self._workbench, self._access, self._dagster_url, self._next_day = (
            workbench,
            access,
            dagster_url,
            next_day,
        )
        self._setup = Setup()

    def admit(self) -> Answer | None:
        settings = self._workbench.current_site().settings.workbench
        self._access.check_host(settings)
        g.is_known_host, g.person = True, self._access.person(settings)
        is_change = request.method not in ("GET", "HEAD", "OPTIONS")
        if g.person is None and request.endpoint not in ("login", "static"):
            if is_change or not any(user.password_hash for user in settings.users):
                abort(403, "You are not signed in.")
            return redirect(f"/login?{urlencode({'back': _here()})}")
        if is_change:
            if request.endpoint == "upload" and g.person.may_edit:
                request.max_content_length = MOST_UPLOADED_BYTES
            self._access.check_origin(settings)
            if request.endpoint not in ("login", "logout") and not g.person.may_edit:
                abort(403, "A viewer cannot change anything.")
        return None

    def show(self, build: Callable[[View, Query], Page]) -> Answer:
        with self._workbench.view() as view:
            page, effect = build(view, request.args), self._workbench.effect(request.args.get("effect", ""))
            tables = {each.key: each for each in page.tables}
            if effect:
                tables["moved"] = changes.moved_table(effect, view.currency)
            for table in tables.values():
                table.arrange(request.args)
            if wanted := request.args.get("xlsx"):
                table = tables.get(wanted) or abort(404, "This page has no such table.")
                name = f"{page.template.removesuffix('.html')}-{wanted}-{view.day.date}.xlsx"
                return send_file(BytesIO(table.workbook()), _XLSX, as_attachment=True, download_name=name)
            shown = {"title": page.title, "tables": tables, "effect": effect}
            return self._render(page.template, view, **(page.context | shown))

    def item(self, sku: str | None = None) -> Answer:
        def build(view: View, query: Query) -> Page:
            try:
                return items.item_page(view, typed_code(sku or query.get("sku", "")), query)
            except InputError as unknown:
                abort(404, str(unknown))

        return self.show(build) if sku or "sku" in request.args else redirect("/items")

    def document(self, order_id: str) -> Answer:
        with self._workbench.view() as view:
            name, content = today.purchase_order(view, order_id) or abort(404, "The day has no such order.")
        return send_file(BytesIO(content), "application/pdf", download_name=name)

    def edit(self) -> Answer:
        def read(view: View) -> list[Edit]:
            if request.form.get("action") != "freeze_as_before":
                return forms.read_edits(request.form, view)
            effect = self._workbench.effect(request.form.get("effect", ""))
            if effect is None or effect.version != view.version:
                raise InputError("That change is no longer the latest, so the lines before it are not known.")
            return [effect.before.freeze()]

        name = self._workbench.save(request.form.get("version", ""), g.person.name, read)
        return redirect(_back(effect=name), 303)

    def approve(self) -> Answer:
        sent, warnings = self._workbench.approve(
            request.form.get("version", ""),
            g.person.name,
            forms.text(request.form, "reason"),
            overrules="overrule" in request.form,
        )
        summary = sent.summary
        spend = format_money(summary["spend"], summary["currency"])
        flash(f"Revision {summary['revision']}, of {spend}, is in the outbox.", "good")
        for text in (*warnings, *sent.concerns)[:3]:
            flash(text[:500], "note")
        return redirect("/", 303)

    def cancel(self) -> Answer:
        fields = request.form
        ordered_on = forms.day_in(fields.get("order_date", ""), "The order's day", date.min, date.max)
        warnings = self._workbench.cancel(
            fields.get("version", ""),
            g.person.name,
            ordered_on,
            fields.get("order_id", ""),
            fields.get("sku", ""),
        )
        flash(
            "The line is cancelled, and plans no longer expect it. Cancel it with the supplier too.", "good"
        )
        for text in warnings[:3]:
            flash(text[:500], "note")
        return redirect(_back(), 303)

    def setup(self) -> Answer:
        if not g.person.may_edit:
            abort(403, "Only a buyer can set the site up.")
        site, fields = self._workbench.current_site(), request.form
        answers = {
            name.removeprefix("answer "): value
            for name, value in fields.items()
            if name.startswith("answer ")
        }
        if fields.get("action") == "write":
            if self._setup.write(site, answers, fields.get("seen", "")):
                return redirect("/setup", 303)
            flash(
                "Nothing was written yet, since the totals have changed. Please compare them again.", "note"
            )
        return self._render("setup.html", title="Setup", **self._setup.page(site, answers))

    def upload(self) -> Answer:
        written_at = [
            int(each) / 1000 for each in re.findall(r"[0-9]{1,15}", request.form.get("written_at", ""))
        ]
        names = save_uploads(self._workbench.current_site(), request.files.getlist("files"), written_at)
        self._setup.outcome = None
        flash(f"In the inbox now: {first_few(names, 5)}.", "good")
        return redirect("/setup", 303)

    def next_day(self) -> Answer:
        if self._next_day is None:
            abort(404, "Only a demo can move on to the next day.")
        with self._workbench.view() as view:
            if not request.form.get("version", "").startswith(str(view.day.date)):
                return redirect("/", 303)
        self._next_day()
        return redirect("/", 303)

    def login(self) -> Answer:
        settings, fields = self._workbench.site.settings.workbench, request.form
        if request.method != "POST":
            return (
                self._render("login.html", title="Sign in", failed=False)
                if g.person is None
                else redirect(_back())
            )
        if self._access.sign_in(settings, fields.get("name", ""), fields.get("password", "")):
            return redirect(_back(), 303)
        return self._render("login.html", title="Sign in", failed=True), 401

    def logout(self) -> Answer:
        session.clear()
        return redirect("/login", 303)

    def failure(self, error: Exception) -> Answer:
        if isinstance(error, OutdatedPageError):
            return self._conflict(), 409
        status, title = 500, "Something went wrong"
        if isinstance(error, HTTPException):
            status, title, message = error.code or 500, error.name, error.description or ""
        elif failure := explain_failure(error):
            message = str(failure)
            if isinstance(failure, NoPlanError) and request.method == "GET":
                status, title = 200, "No plan yet"
            elif type(failure) in _REFUSALS or isinstance(failure, InputError):
                status, title = _REFUSALS.get(type(failure), 400), "Nothing was changed"
        else:
            _log.error("%s %s failed.", request.method, request.path, exc_info=error)
            message = "This is a fault in Restock. The server's log has the details."
        if "is_known_host" not in g:  # Another site could read this answer, so it tells nothing of ours.
            return Response(message, status, mimetype="text/plain")
        return self._render("message.html", title=title, message=message), status

    def _conflict(self) -> str:
        """Says what has come since the person's page, and offers to make their change again."""
        seen_day, _, rest = request.form.get("version", "").partition("_")
        seen_edit = rest.partition("_")[0]
        with self._workbench.view() as view:
            since = changes.edits(view).filter(
                (pl.col("edit") > seen_edit) | (pl.col("undone_as") > seen_edit)
            )
            is_repeatable = request.endpoint == "edit" and request.form.get("action") not in (
                "freeze",
                "freeze_as_before",
                "release",
                "reject",
            )
            return self._render(
                "conflict.html",
                view,
                title="The order has changed",
                is_new_day=seen_day != str(view.day.date),
                since=since.head(20).to_dicts(),
                fields=[
                    (name, value) for name, value in request.form.items() if name not in ("token", "version")
                ]
                * is_repeatable,
            )

    def _render(self, template: str, view: View | None = None, **context: Any) -> str:
        site, person = self._workbench.site, g.get("person")
        currency = view.currency if view else site.settings.site.currency
        notes = self._workbench.notes() if person else []
        if view and is_too_old(site, view.day.date, site.today()):
            notes.append(
                f"This is the plan of {view.day.date}. No later day has been planned, so its figures are old."
            )
        shared = {
            "site": site.settings.site.name if person else "Restock",
            "person": person,
            "may_edit": bool(view and person and person.may_edit),
            "pages": {path: name for path, (name, _) in PAGES.items()},
            "path": request.path,
            "query": request.args,
            "back": _back() if request.method == "POST" or request.endpoint == "login" else _here(),
            "token": form_token(),
            "version": view and view.version,
            "day": view and view.day.date,
            "currency": currency,
            "notes": notes,
            "flashes": get_flashed_messages(with_categories=True),
            "dagster_url": site.settings.workbench.dagster_url or self._dagster_url,
            "is_demo": self._next_day is not None,
            "effect": None,
            "is_post": request.method == "POST",
            "link": _link,
            "item_url": item_url,
            "quantity_field": forms.quantity_field,
            "plain": lambda value: f"{value:.9f}".rstrip("0").rstrip("."),
        }
        return environment(currency, __package__).get_template(template).render(shared | context)


def item_url(sku: str, location: str = "") -> str:
    query = {"location": location} if location else {}
    if any(part in (".", "..") for part in sku.split("/")):  # A browser or a proxy would resolve it.
        return f"/items/?{urlencode({'sku': sku} | query)}"
    return f"/items/{quote(sku, safe='')}{'?' * bool(query)}{urlencode(query)}"


def _link(changed: dict[str, object]) -> str:
    """This page with those arguments changed. None removes one."""
    query = {name: value for name, value in (request.args.to_dict() | changed).items() if value is not None}
    return f"{quote(request.path)}{'?' * bool(query)}{urlencode(query)}"


def _here() -> str:
    return _link({name: None for name in request.args if name.startswith(("effect", "moved."))})


def _back(**more: str) -> str:
    """The page that a form came from. Only the path and the query are used, so it cannot lead elsewhere."""
    try:
        asked = urlsplit(request.values.get("back", "/"))
    except ValueError:
        asked = urlsplit("/")
    query = urlencode([*parse_qsl(asked.query), *more.items()])
    return f"/{quote(asked.path.lstrip('/'), safe='/%')}{'?' * bool(query)}{query}"


def _static(name: str) -> Response:
    package = next((package for package, names in _STATIC.items() if name in names), None)
    if package is None and name != "chart.js":
        abort(404)
    text = files(package).joinpath("static", name).read_text("utf-8") if package else chart_library()
    response = Response(text, mimetype="text/css" if name.endswith(".css") else "text/javascript")
    response.headers["Cache-Control"] = "no-cache"
    response.add_etag()
    response.make_conditional(request)
    return response


def _with_headers(response: Response) -> Response:
    """The Back button may show a kept page, with what was typed. The version guards its forms."""
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "private, no-cache")
    return response
