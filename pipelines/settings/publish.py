"""The [publish] section: which files carry an order, and what their importers need to know."""

from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field

from pipelines.settings.values import Section

FormatName = Literal["csv", "xlsx", "odoo", "erpnext", "edifact", "ubl", "pdf"]
"""The only list of the formats. Each is written by the module of that name in pipelines/formats."""
FORMATS: tuple[FormatName, ...] = get_args(FormatName)

Name = Annotated[str, Field(min_length=1)]
PartyId = Annotated[str, Field(min_length=1, max_length=35)]
UnitCode = Annotated[str, Field(pattern=r"^[A-Z0-9]{2,3}$")]


def _approval(value: object) -> object:
    is_amount = isinstance(value, int | float) and not isinstance(value, bool) and value >= 0
    if not is_amount and value not in ("never", "always"):
        raise ValueError('write "never", "always", or the amount above which an order waits, such as 5000')
    return value


class OdooSettings(Section):
    """[publish.odoo]"""

    unit: str = ""
    """The unit that stock is counted in. If it is empty, Odoo assumes each product's purchase unit."""
    unit_field: Literal["product_uom", "product_uom_id"] = "product_uom"


class ErpnextSettings(Section):
    """[publish.erpnext]"""

    company: str = ""
    """If it is empty, the site's name is used."""
    naming_series: Name = "PUR-ORD-.YYYY.-"
    unit: Name = "Nos"
    weight_unit: Name = "Kg"
    warehouse: str = ""
    """The warehouse of lines without a location. The default is the one ERPNext makes for a new company."""
    warehouses: dict[str, Name] = Field(default_factory=dict)
    """The warehouse of each location. A location that is not listed is taken as a warehouse's name."""


class EdifactSettings(Section):
    """[publish.edifact]"""

    sender: PartyId = "RESTOCK"
    recipient: PartyId = "GATEWAY"
    charset: Literal["UNOC", "UNOD", "UNOE", "UNOF", "UNOY"] = "UNOC"
    unit: UnitCode = "PCE"
    weight_unit: UnitCode = "KGM"
    buyer_id: PartyId | None = None
    supplier_ids: dict[str, PartyId] = Field(default_factory=dict)


class UblSettings(Section):
    """[publish.ubl]"""

    unit: UnitCode = "C62"
    weight_unit: UnitCode = "KGM"


class PdfSettings(Section):
    """[publish.pdf]"""

    address: str = ""
    """The buyer's."""
    delivery_addresses: dict[str, str] = Field(default_factory=dict)
    """By location, or under "" for a site without locations."""
    note: str = ""
    paper: Literal["a4", "letter"] = "a4"


class PublishSettings(Section):
    """[publish]"""

    formats: tuple[FormatName, ...] = ("csv",)
    """The csv is written whether it is listed or not."""
    approval: Annotated[Literal["never", "always"] | float, BeforeValidator(_approval)] = "never"
    """Or the amount above which an order waits for approval."""
    max_age_days: Annotated[int, Field(ge=0, le=730)] = 1
    """For how many working days a plan can be approved, and an interrupted handover finished."""
    outbox_is_emptied: bool = True
    """Whether the warehouse system takes files away, so that one which stays has not been read."""
    unnamed_supplier: Name = "Unknown supplier"
    """The name written for items without a supplier, in the formats that require one."""
    odoo: OdooSettings = OdooSettings()
    erpnext: ErpnextSettings = ErpnextSettings()
    edifact: EdifactSettings = EdifactSettings()
    ubl: UblSettings = UblSettings()
    pdf: PdfSettings = PdfSettings()
