"""The [workbench] section: who may use the buyer's workbench, and under which names it is reached."""

from typing import Annotated, Literal, Self

from pydantic import Field, IPvAnyNetwork, model_validator

from pipelines.settings.values import Section

Role = Literal["viewer", "buyer"]
Address = Annotated[str, Field(pattern=r"^https?://[^\s/]+(/\S*)?$")]


class User(Section):
    name: Annotated[str, Field(min_length=1)]
    role: Role = "viewer"
    password_hash: Annotated[str, Field(pattern=r"^(scrypt|pbkdf2):[\w:]+\$\w+\$[0-9a-f]+$")] | None = None
    """As `restock user` prints it. A user without one comes only through the proxy."""


class WorkbenchSettings(Section):
    users: tuple[User, ...] = ()
    proxy_header: Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9-]*$")] | None = None
    """The header in which a proxy names the user that it has signed in."""
    trusted_proxies: tuple[IPvAnyNetwork, ...] = ()
    proxy_role: Role = "viewer"
    """That of a proxy's user who is not among `users`."""
    hosts: tuple[str, ...] = ()
    """Names under which it is reached, besides the machine's own and that of `url`."""
    url: Address | None = None
    dagster_url: Address | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if bool(self.proxy_header) != bool(self.trusted_proxies):
            raise ValueError("proxy_header and trusted_proxies go together, since anyone can send a header")
        if len({user.name for user in self.users}) < len(self.users):
            raise ValueError("each user needs a name of their own")
        if not self.proxy_header and (names := [user.name for user in self.users if not user.password_hash]):
            raise ValueError(f"{names[0]} has no password_hash. `restock user` makes one")
        return self

    @property
    def needs_login(self) -> bool:
        return bool(self.users or self.proxy_header)
