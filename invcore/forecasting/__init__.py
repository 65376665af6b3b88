"""Each item's daily demand and its distribution, learned across items. docs/forecast.md gives the method.

The modules, in the order in which the data pass through them:

- `history`: the input. `cleaning`: how recorded sales are turned into demand.
- `calendar`, `prices`, `events`, `seasons`, `launches` and `totals`: each thing that is known to move demand.
- `fading`: launches that sell most on their first day.
- `pooling`: what the items have in common in all of those.
- `panel`: each item's demand with them taken out. `sums` and `loops` add it up over spans of days.
- `features`: an item's demand in windows before a forecast origin.
- `baseline`: a forecast from those windows that needs no training.
- `corrections`, `network` and `training`: a neural network that corrects the baseline.
- `distribution`: the output, with its quantiles.
- `model`: `fit` and `predict`, which join the stages.
- `forecaster`: when the model is trained, and on which items.

All tuning constants are in `parameters`.
"""

from invcore.forecasting.distribution import SPREAD_COLUMNS, Forecast
from invcore.forecasting.history import Events, History, SalePrices
from invcore.forecasting.model import Model, fit, predict
from invcore.forecasting.parameters import HISTORY_DAYS, RECENT_DAYS, RETRAIN_DAYS, SAMPLE_ITEMS, SEASON_DAYS

__all__ = [
    "HISTORY_DAYS",
    "RECENT_DAYS",
    "RETRAIN_DAYS",
    "SAMPLE_ITEMS",
    "SEASON_DAYS",
    "SPREAD_COLUMNS",
    "Events",
    "Forecast",
    "History",
    "Model",
    "SalePrices",
    "fit",
    "predict",
]
