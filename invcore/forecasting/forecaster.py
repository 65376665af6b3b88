"""When the model is trained, and on which items. The daily run and the replay both go by this module."""

from abc import ABC, abstractmethod
from dataclasses import replace
from datetime import date

import numpy as np

from invcore.forecasting.history import History
from invcore.forecasting.model import Model, fit
from invcore.forecasting.parameters import HISTORY_DAYS, RECENT_DAYS, RETRAIN_DAYS, SAMPLE_ITEMS


def training_day(today: date) -> date:
    """The last day of the history on which today's network is trained.

    It is fixed by the calendar, so that a day's forecast does not depend on which days were run before it.
    """
    return date.fromordinal(today.toordinal() // RETRAIN_DAYS * RETRAIN_DAYS)


class SamplingFrame(ABC):
    """The items from which the model's sample is drawn. A subclass says where their history comes from.

    It holds up to `FRAME_ITEMS` items, in a random order that is the same on every day. The sample is the
    first `SAMPLE_ITEMS` of them that have sold.
    """

    @abstractmethod
    def recent_history(self, today: date) -> History:
        """The items' days up to today, and at least `RECENT_DAYS`."""

    @abstractmethod
    def training_history(self, trained_on: date) -> History:
        """At least `HISTORY_DAYS` days up to a training day, with that day's prices and unit costs."""

    def training_sample(self, trained_on: date) -> History:
        """The sample to train on. Its categories are numbered anew, so that no other item can affect it."""
        sample = _sample(self.training_history(trained_on), HISTORY_DAYS)
        present = np.unique(sample.category[sample.category >= 0])
        category = np.where(sample.category < 0, -1, present.searchsorted(sample.category))
        return replace(sample, category=category)

    def trained_model(self, trained_on: date) -> Model:
        """Trains the network. This is the slow step, so a subclass may store its results."""
        return fit(self.training_sample(trained_on))


class Forecaster:
    """Gives each day's model. The network is trained once in `RETRAIN_DAYS`, and the rest is fitted daily.

    The network is kept from one call to the next, so take a new forecaster when the frame's items change.
    """

    def __init__(self) -> None:
        self._trained: tuple[date, Model] | None = None

    def model(self, frame: SamplingFrame, today: date) -> Model:
        """The model with which `predict` forecasts any item."""
        trained_on = training_day(today)
        if self._trained is None or self._trained[0] != trained_on:
            self._trained = trained_on, frame.trained_model(trained_on)
        return fit(_sample(frame.recent_history(today), RECENT_DAYS), self._trained[1])


def _sample(history: History, days: int) -> History:
    return history.take(np.flatnonzero(history.sales[:, -days:].any(axis=1))[:SAMPLE_ITEMS])
