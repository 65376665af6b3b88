"""A generated drug wholesaler that is short of cash."""

from pipelines.demo.site import generate

__all__ = ["generate"]
