"""Buying ahead of a purchase price that is known to rise."""

import numpy as np

from invcore.arrays import Floats, Ints
from invcore.planning.appraisal import Appraisal
from invcore.planning.ranking import Ranking, days_of_demand, leaders
from invcore.planning.survey import Survey


def rise_by(survey: Survey, item: Ints, day: Ints) -> Floats:
    """How much dearer the usual source will be on that day. The arguments broadcast."""
    today = survey.items.offers.unit_cost[survey.usual[item]]
    return np.maximum(survey.items.cost_changes.in_force(item, day, today) - today, 0.0)


def buy_ahead(survey: Survey, appraisal: Appraisal, ranking: Ranking, due_in_days: Ints) -> Ranking:
    """Rank anew the items whose next order would pay the higher price. `due_in_days` is per row.

    The saving comes once, so lots are compared by what they gain in all: the rise on every unit, less their
    daily loss for as long as they last. That is then spread over the days of the best lot.
    """
    situation, lots, leader = appraisal.situation, appraisal.lots, ranking.leader
    item, index = situation.item, np.arange(len(leader))
    would_order = np.where(ranking.buys, lots.cover_days[index, ranking.ideal], due_in_days)
    rise = rise_by(survey, item, np.maximum(would_order, survey.schedule.next_order[appraisal.rows]))[leader]
    # Units for the days after the price has come down again save nothing.
    saving = np.minimum(
        rise[:, None], rise_by(survey, item[:, None], np.maximum(lots.cover_days, would_order[:, None]))
    )

    lasts = np.maximum(lots.cover_days, days_of_demand(lots.quantity, situation.daily_demand))
    gain = saving * lots.quantity - ranking.loss * lasts
    ideal = gain.argmax(axis=1)
    new_leader = leaders(item, gain[index, ideal])
    best, days = gain[index, ideal][new_leader], lasts[index, ideal][new_leader]
    changed = (rise > 0) & (best > 0)
    best = np.where(changed, best, 0.0)
    return Ranking(
        leader=np.where(changed, new_leader, leader),
        buys=ranking.buys | changed,
        ideal=np.where(changed, ideal, ranking.ideal),
        top=ranking.top + best / days,
        loss=np.where(changed[:, None], (best[:, None] - gain) / days[:, None], ranking.loss),
        waiting_loss=ranking.waiting_loss + best / days,
        cost_rise=np.where(changed, rise, 0.0),
    )
