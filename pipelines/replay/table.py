"""The trials' figures as text, for the terminal, the page and Dagster alike."""

import math
from collections.abc import Sequence

from invcore.replay import PARTS
from pipelines.replay.trials import Trial

EXPLANATION = "Costs are shares of the margin on all demand; lower is better."


def score_rows(trials: Sequence[Trial]) -> list[list[str]]:
    """A heading and a row per trial."""
    limited = any(math.isfinite(trial.funding.working_capital) for trial in trials)
    rows = [["policy", "cash", "cost", *PARTS, "fill", "lines", "mean stock"]]
    for trial in trials:
        figures, capital = trial.score.summary(), trial.funding.working_capital
        shares = [_percent(figures[name]) for name in ("cost_share", *PARTS, "fill_rate")]
        cash = f"{capital:,.0f}" if math.isfinite(capital) else "no limit"
        rows.append(
            [trial.policy, cash, *shares, f"{figures['lines']:,}", f"{figures['mean_invested']:,.0f}"]
        )
    return rows if limited else [[row[0], *row[2:]] for row in rows]


def _percent(share: float | None) -> str:
    return "n/a" if share is None else f"{share:.2%}"
