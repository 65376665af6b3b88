"""The base of every section of restock.toml."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Settings never change once read, and an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True)
