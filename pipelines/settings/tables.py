"""The settings under [tables.<name>], which say how to read an export that has its own names or formats."""

import codecs
from typing import Annotated, Literal, Self
from urllib.parse import parse_qs, urlsplit

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from pipelines.settings.values import Section

TABLE_NAMES = (
    "demand",
    "prices",
    "stock",
    "products",
    "open_orders",
    "goods_receipts",
    "cash",
    "payments",
    "forecast",
    "events",
    "suppliers",
    "offers",
    "closures",
    "overrides",
)


def _as_texts(value: object) -> object:
    """Accepts a single value in place of a list, and a number or boolean in place of its text."""
    values = value if isinstance(value, list | tuple) else [value]
    return tuple(str(each) if isinstance(each, int | float) else each for each in values)


Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]
Overlap = Literal["replace", "add"]


class TableSettings(Section):
    """Where one input table comes from, and how it is read. What is left unset is detected from each file.

    The database stores a digest of these settings with every file that it has read. Renaming or reordering
    the fields changes the digest, which makes sites read their files again.
    """

    # Errors must not repeat the input, because a refused `database` may hold a password.
    model_config = ConfigDict(hide_input_in_errors=True)

    files: Texts = ()
    columns: dict[str, str] = Field(default_factory=dict)
    include: dict[str, Texts] = Field(default_factory=dict)
    exclude: dict[str, Texts] = Field(default_factory=dict)
    overlap: Overlap = "replace"

    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    sheet: str | None = None

    database: str | None = None
    query: str | None = None
    password_env: str = "RESTOCK_ERP_PASSWORD"

    period: Literal["day", "week", "month"] = "day"

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "a".encode(name)
        except LookupError:
            raise ValueError('not a known encoding; try "utf-8", "windows-1251" or "windows-1252"') from None
        return codecs.lookup(name).name

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        if separator in ("tab", "\\t"):
            return "\t"
        if separator is not None and (len(separator) != 1 or not separator.isascii() or separator in '"\r\n'):
            raise ValueError('must be one character, such as ";", or "tab"')
        return separator

    @field_validator("database")
    @classmethod
    def _no_password(cls, url: str | None) -> str | None:
        if url is not None:
            parts = urlsplit(url)
            login = url.partition("://")[2].rpartition("@")[0]
            if ":" in login or {"password", "pwd"} & set(parse_qs(parts.query.lower())):
                raise ValueError("must hold no password; put it in the variable that `password_env` names")
        return url

    @model_validator(mode="after")
    def _query_has_database(self) -> Self:
        if (self.query is None) != (self.database is None):
            raise ValueError("`query` and `database` go together; set both or neither")
        return self
