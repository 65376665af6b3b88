"""A buyer who reads the workbench's pages and sends its forms as a browser would, and a shop to use it on."""

from types import SimpleNamespace

import lxml.html

from pipelines.workbench import create_app
from tests.support.sites import on


def waiting(shop):
    """A, B and C sell 5 a day, cost 10 and come in fifties, so each needs one pack for 505.

    The day's 1,100 pay for two of them, and C earns least. D is well stocked. The order awaits approval.
    """
    shop.selling(("A", "B", "C", "D")).stock(0, {"A": 0, "B": 0, "C": 0, "D": 200})
    prices = {"A": 17, "B": 16, "C": 15, "D": 15}
    shop.export(
        "prices.csv",
        "date sku unit_cost price holding_cost",
        [(on(-99), s, 10, p, 0.02) for s, p in prices.items()],
    )
    products = [
        ("A", "Apples", "North", 50),
        ("B", "Beans", "South", 50),
        ("C", "Corn", "South", 50),
        ("D", "Dates", "North", 50),
    ]
    shop.export("products.csv", "sku name supplier pack_size", products)
    shop.configure(money={"daily_budget": 1100}, publish={"approval": "always"}).publish()
    return shop


class Page:
    def __init__(self, response):
        self.status, self.data, self.headers = response.status_code, response.data, response.headers
        self.html = lxml.html.fromstring(response.text) if response.mimetype == "text/html" else None

    @property
    def text(self):
        return " ".join(self.html.find("body").text_content().split())

    def table(self, key, part="tbody"):
        """Its rows by heading, as a wide screen shows them. An item is its code."""
        found = self.html.xpath(f'//table[@data-table="{key}"]')
        headings = [_shown(cell) for table in found for cell in table.xpath("thead//th")]
        rows = [row for table in found for row in table.xpath(f'{part}/tr[not(@class="group")]')]
        return [dict(zip(headings or range(9), map(_shown, row), strict=bool(headings))) for row in rows]

    def column(self, key, heading, by="Item"):
        return {row[by]: row[heading] for row in self.table(key)}

    @property
    def order(self):
        return {sku: float(units) for sku, units in self.column("order", "Quantity").items() if float(units)}

    def form(self, button):
        """The form whose button has those words, with the values that it would send."""
        (form, *_) = self.html.xpath(
            "//form[.//button[contains(., $b) or contains(@aria-label, $b)]]", b=button
        )
        outside = self.html.xpath("//input[@form=$id]", id=form.get("id", "?"))
        return SimpleNamespace(
            action=form.action, fields=dict(form.form_values()) | {each.name: each.value for each in outside}
        )

    def has_button(self, button):
        return bool(self.html.xpath("//button[contains(., $b)]", b=button))


def _shown(cell):
    if typed := cell.xpath('input[@type="number"]/@value') or cell.xpath("a/code/text()"):
        return typed[0]
    return " ".join("".join(cell.xpath('.//text()[not(ancestor::*[@class="narrow"])]')).split())


def figure(text):
    return float(text.replace(",", "") or 0)


class Buyer:
    def __init__(self, workbench, host="127.0.0.1", **environ):
        self.workbench, self.client = workbench, create_app(workbench, host).test_client()
        self.client.environ_base.update(environ)

    def get(self, path="/", **options):
        return Page(self.client.get(path, follow_redirects=True, **options))

    def press(self, page, button, headers=None, **fields):
        form = (self.get(page) if isinstance(page, str) else page).form(button)
        return Page(
            self.client.post(form.action, data=form.fields | fields, headers=headers, follow_redirects=True)
        )

    def set_quantities(self, page="/", location="", freeze=False, **quantities):
        fields = {f'quantity["{sku}", "{location}"]': units for sku, units in quantities.items()}
        return self.press(page, "Save quantities", **fields, **({"freeze": "on"} if freeze else {}))
