"""A replay's chart: one HTML file that loads nothing from outside."""

import hashlib
from collections.abc import Sequence
from datetime import timedelta
from importlib.resources import files
from pathlib import Path

import numpy as np
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from invcore.replay import PARTS
from pipelines.files import write_atomically
from pipelines.replay.table import EXPLANATION, score_rows
from pipelines.replay.trials import Question, Trial
from pipelines.report.inlined import chart_library
from pipelines.site import Site


def write_page(site: Site, question: Question, trials: Sequence[Trial]) -> Path:
    """The same question writes the same file again; another gets its own."""
    asked = repr([(trial.policy, trial.funding) for trial in trials])
    name = f"{question.first}-to-{question.last}-{hashlib.sha256(asked.encode()).hexdigest()[:6]}.html"
    template = files(__package__).joinpath("page.html").read_text("utf-8")
    days = range((question.last - question.first).days + 1)
    page = (
        Environment(autoescape=True, undefined=StrictUndefined)
        .from_string(template)
        .render(
            site=site.settings.site,
            question=question,
            items=trials[0].score.items,
            explanation=EXPLANATION,
            rows=score_rows(trials),
            chart_library=Markup(chart_library()),
            parts=PARTS,
            days=[str(question.first + timedelta(day)) for day in days],
            trials=[_series(trial) for trial in trials],
        )
    )
    path = site.root / "replays" / name
    path.parent.mkdir(exist_ok=True)
    write_atomically(path, page.encode())
    return path


def _series(trial: Trial) -> dict[str, object]:
    score = trial.score
    return {
        "name": trial.name,
        "parts": [round(float(getattr(score, part).sum()), 2) for part in PARTS],
        "cost": np.cumsum(score.cost).round(2).tolist(),
        "invested": score.invested.round(2).tolist(),
    }
