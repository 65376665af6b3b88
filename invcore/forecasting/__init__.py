"""Daily demand and its uncertainty, learned across items."""

from invcore.forecasting.distribution import SPREAD_COLUMNS, Forecast
from invcore.forecasting.evidence import RECENT_DAYS
from invcore.forecasting.history import History, SalePrices
from invcore.forecasting.model import (
    HISTORY_DAYS,
    RETRAIN_DAYS,
    SAMPLE_ITEMS,
    Model,
    fit,
    predict,
)

__all__ = [
    "HISTORY_DAYS",
    "RECENT_DAYS",
    "RETRAIN_DAYS",
    "SAMPLE_ITEMS",
    "SPREAD_COLUMNS",
    "Forecast",
    "History",
    "Model",
    "SalePrices",
    "fit",
    "predict",
]
