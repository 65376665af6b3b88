"""`restock setup`: from the raw files in the inbox to settings, a first plan and a replay."""

import argparse
import sys
from dataclasses import asdict
from datetime import date
from itertools import groupby
from typing import Any

from rich.console import Console

from pipelines.cli.console import err, out, print_json, print_table, progress_bar, warn
from pipelines.cli.summaries import show_summary
from pipelines.errors import InputError
from pipelines.ingest.checking import check_inbox
from pipelines.money import format_money
from pipelines.replay import EXPLANATION, ReplayConfig, load_scenario, run_trials, score_rows, write_page
from pipelines.setup import first_plan
from pipelines.setup.findings import assumption, findings
from pipelines.setup.inbox_study import InboxStudy, Understanding
from pipelines.setup.questions import Question
from pipelines.site import SETTINGS_FILE, Site
from pipelines.text import printable


def setup(args: argparse.Namespace) -> int:
    console = err if args.json else out
    with err.status("Looking at the inbox"):
        study = InboxStudy(args.site)
        understood = study.understand({})
    if not (study.inbox or study.site.settings.has_queries):
        study.create_site()
        raise InputError(
            f"{study.site.inbox} is empty. Put the exports of your sales, stock and items there, "
            "under any names, and run this again."
        )
    if not args.yes:
        understood = _interview(study, understood, console)
    else:
        _show(understood, console)
    assumed = list(filter(None, map(assumption, understood.questions)))
    result: dict[str, Any] = {
        "settings": None,
        "understood": [asdict(each) for each in findings(understood)],
        "left_out": understood.left_out,
        "assumed": assumed,
    }
    for text in assumed:
        console.print(printable(text), style="yellow")
    if not (understood.feeds or study.site.settings.has_queries):
        again = " Without --yes it asks about them." if args.yes and understood.has_file_questions else ""
        result["problems"] = [f"No file was understood, so nothing was written.{again}"]
    elif args.yes or _typed(f"Write these settings to {SETTINGS_FILE}? [Y/n] ", console).lower() in (
        "",
        "y",
        "yes",
    ):
        former = study.write(understood)
        result["settings"] = study.root / SETTINGS_FILE
        state = "needs no change" if understood.text == study.text else "is written"
        console.print(
            printable(f"{result['settings']} {state}.{f' The former one is {former}.' if former else ''}")
        )
        result |= _try_out(Site.load(study.root), console, plans=not args.no_plan)
    for text in result.get("problems", ()):
        err.print(f"Error: {printable(text)}", style="red")
    if args.json:
        print_json(result)
    return InputError.exit_status if result.get("problems") else 0


def _interview(study: InboxStudy, understood: Understanding, console: Console) -> Understanding:
    """Asks about the files, shows what follows, and then asks about the business."""
    answers: dict[str, str] = {}
    is_shown = False
    while question := next((each for each in understood.questions if each.key not in answers), None):
        if question.is_about_site and not is_shown:
            _show(understood, console)
            is_shown = True
            if not understood.feeds:
                break
        answer = _ask(question, console)
        try:
            understood = study.understand(answers | {question.key: answer})
        except InputError as wrong:
            err.print(printable(str(wrong)), style="red")
        else:
            answers[question.key] = answer
    if not is_shown:
        _show(understood, console)
    return understood


def _ask(question: Question, console: Console) -> str:
    console.print(printable(question.text), style="bold")
    choices = list(question.choices)
    for number, (choice, meaning) in enumerate(question.choices.items(), start=1):
        console.print(printable(f"  {number}. {choice}{f': {meaning}' if meaning else ''}"))
    default = question.proposal or ("leave the file out" if choices else "none")
    while True:
        typed = _typed(f"[{default}] ", console)
        if typed.isdecimal() and 1 <= int(typed) <= len(choices):
            return choices[int(typed) - 1]
        if not (typed and choices) or typed in choices:
            return typed
        err.print(f"Type a number from 1 to {len(choices)}.", style="red")


def _typed(prompt: str, console: Console) -> str:
    """The end of the input takes the proposal, as an empty line does."""
    console.print(printable(prompt), end="")
    line = sys.stdin.readline()
    if not sys.stdin.isatty():
        console.print(printable(line.strip()))
    return line.strip()


def _show(understood: Understanding, console: Console) -> None:
    for table, found in groupby(findings(understood), lambda each: each.table):
        console.print(table, style="bold")
        for each in found:
            console.print(
                printable(f"  {each.name}{f' ({each.report})' if each.report else ''}: {each.totals}")
            )
            for line in (each.mapping, *each.notes):
                console.print(printable(f"    {line}"), style="dim")
    if understood.left_out:
        console.print("Left out", style="bold")
    for name, why in understood.left_out.items():
        console.print(printable(f"  {name}: {why}."), style="yellow")
    if understood.feeds:
        console.print("Compare these totals with those that your system shows.\n")


def _try_out(site: Site, console: Console, *, plans: bool) -> dict[str, Any]:
    with progress_bar("Reading the inbox") as progress:
        checked = check_inbox(site, progress)
    for text in checked.warnings:
        warn(text)
    result: dict[str, Any] = {
        "problems": checked.problems,
        "warnings": checked.warnings,
        "plan": None,
        "replay": None,
    }
    if checked.problems or not plans:
        return result
    ready = first_plan.load(site)
    if ready.lacking or not ready.day:
        result["no_plan"] = (
            f"A first plan still needs {' and '.join(ready.lacking)}. Export that, and run setup again."
        )
    else:
        result |= _plan(site, ready.day, console, checked.warnings)
    if "no_plan" in result:
        console.print(printable(result["no_plan"]), style="bold")
    if ready.replay:
        result["replay"] = _replay(site, *ready.replay, console)
    if result["plan"]:
        console.print(
            "\nNothing was ordered. `restock serve` shows the plan, and `restock run` makes the day's order."
        )
    return result


def _plan(site: Site, day: date, console: Console, told: list[str]) -> dict[str, Any]:
    # Dagster takes seconds to import, which the questions need not wait for.
    from pipelines.cli.launching import launch

    try:
        summary = launch(site, day, day, publish=False).summaries[0]
    except InputError as obstacle:
        return {"no_plan": f"There is no first plan yet. {obstacle}"}
    for text in summary["warnings"]:
        if text not in told:
            warn(text)
    if console is out:
        out.print()
        show_summary(site, summary, is_new=False)
    if day < site.planning_day():
        warn(
            f"The newest stock is of {day}, so the plan is for that day. An order needs the day's own stock."
        )
    return {"plan": summary}


def _replay(site: Site, first: date, last: date, console: Console) -> dict[str, Any] | None:
    config = ReplayConfig(first, last, backdate_prices=True)
    try:
        scenario = load_scenario(site, config, lambda _: None)
    except InputError as obstacle:
        console.print(printable(f"There is no replay. {obstacle}"))
        return None
    with progress_bar("Replaying") as progress:
        trials = run_trials(site, config, scenario, progress)
    ours, *rules = trials
    best = min(rules, key=lambda trial: trial.score.cost.sum())
    saved = float(best.score.cost.sum() - ours.score.cost.sum())
    amount = format_money(abs(saved), site.settings.site.currency)
    sentence = (
        f"Replayed on your sales from {first} to {last}, Restock would have "
        f"{f'saved {amount}' if saved >= 0 else f'cost {amount} more'} against {best.policy}, "
        "the better textbook rule. "
        "That takes the earliest known prices for the days before them, and no limit on cash."
    )
    console.print(f"\n{sentence}")
    if console is out:
        print_table(score_rows(trials))
        out.print(EXPLANATION)
    page = write_page(site, config, trials)
    console.print(printable(f"Chart: {page}"))
    return {
        "saved": saved,
        "sentence": sentence,
        "chart": page,
        "scores": {each.name: each.summary() for each in trials},
    }
