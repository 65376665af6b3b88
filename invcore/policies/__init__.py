"""The ordering policies, by name."""

from importlib import import_module

from invcore.policies.base import Policy

# Imported on first use, because policies and the planner need each other's types.
_CLASSES = {
    "expected-profit": ("expected_profit", "ExpectedProfit"),
    "unit-profit": ("unit_profit", "UnitProfit"),
}

POLICY_NAMES = tuple(_CLASSES)

__all__ = ["POLICY_NAMES", "Policy", "policy_named"]


def policy_named(name: str) -> Policy:
    if name not in _CLASSES:
        raise ValueError(f"There is no policy {name!r}. Choose from: {', '.join(POLICY_NAMES)}.")
    module, class_name = _CLASSES[name]
    policy: Policy = getattr(import_module(f"{__name__}.{module}"), class_name)()
    return policy
