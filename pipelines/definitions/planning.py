"""The assets from the input snapshot to each item's options."""

import dagster as dg

from pipelines.definitions.daily import DailyAssets
from pipelines.definitions.metadata import Events, record, table_metadata, with_checks
from pipelines.orders.checks import forecast_is_unbiased
from pipelines.planning.day import Day
from pipelines.planning.forecasts import ForecastStep, finish_forecast, record_accuracy
from pipelines.planning.funds import make_funds
from pipelines.planning.options import finish_options, options_tasks
from pipelines.planning.snapshot import make_items, make_on_the_way, make_supplier_terms


def planning_assets(daily: DailyAssets) -> list[dg.AssetsDefinition]:
    options = daily.options("planning")

    @dg.asset(
        key=daily.key("items"),
        deps=daily.keys(
            [
                "prices",
                "products",
                "stock",
                "overrides",
                "suppliers",
                "offers",
                "demand",
                "open_orders",
                "user_forecast",
                "goods_receipts",
                "order_ledger",
                "edits",
            ]
        ),
        kinds={"sql", "duckdb"},
        metadata=table_metadata(daily, "items"),
        **options,
    )
    def items(context: dg.AssetExecutionContext) -> None:
        """One row per item that has a price: its cost, terms and stock as they were known on the day.

        Lead times are learned from goods receipts. It fails if the day's stock has not come.
        """
        with daily.run(context) as run:
            for day, tables in run.each_day(run.finishing(make_items, "items"), run.fresh_days()):
                record(day, tables["items"])

    @dg.asset(
        key=daily.key("on_the_way"),
        deps=daily.keys(
            [
                "items",
                "open_orders",
                "goods_receipts",
                "stock",
                "demand",
                "products",
                "suppliers",
                "offers",
                "order_ledger",
                "edits",
            ]
        ),
        kinds={"polars", "duckdb"},
        metadata=table_metadata(daily, "on_the_way"),
        **options,
    )
    def on_the_way(context: dg.AssetExecutionContext) -> None:
        """One row per expected delivery, each counted once.

        They are the ERP's open orders, and our own published lines that have neither shown there nor come.
        The table `line_states` says what has become of each line.
        """
        with daily.run(context) as run:
            for day, tables in run.each_day(run.finishing(make_on_the_way, "on_the_way"), run.fresh_days()):
                record(day, tables["on_the_way"])

    @dg.asset(
        key=daily.key("supplier_terms"),
        deps=daily.keys(["items", "suppliers", "offers", "closures", "order_ledger", "edits"]),
        kinds={"sql", "duckdb"},
        metadata=table_metadata(daily, "supplier_terms"),
        **options,
    )
    def supplier_terms(context: dg.AssetExecutionContext) -> None:
        """One row per supplier: its calendar, delivery cost, minimum order value and free trade credit."""
        with daily.run(context) as run:
            make = run.finishing(make_supplier_terms, "supplier_terms")
            for day, tables in run.each_day(make, run.fresh_days()):
                record(day, tables["supplier_terms"])

    @dg.asset(
        key=daily.key("funds"),
        deps=daily.keys(["cash", "payments", "order_ledger", "edits"]),
        kinds={"sql", "duckdb"},
        metadata=table_metadata(daily, "funds"),
        **options,
    )
    def funds(context: dg.AssetExecutionContext) -> None:
        """One row per source of money: the day's cash, and what each lender will still lend.

        The table `debts` says what is owed, and when.
        """
        with daily.run(context) as run:
            for day, tables in run.each_day(run.finishing(make_funds, "funds"), run.fresh_days()):
                record(day, tables["funds"])

    @dg.asset(
        key=daily.key("forecast"),
        deps=daily.keys(
            [
                "items",
                "supplier_terms",
                "demand",
                "stock",
                "prices",
                "offers",
                "suppliers",
                "user_forecast",
                "events",
                "edits",
            ]
        ),
        kinds={"numpy", "duckdb"},
        metadata=table_metadata(daily, "demand_forecast"),
        freshness_policy=daily.freshness,
        **options,
    )
    def forecast(context: dg.AssetExecutionContext) -> None:
        """One row per item: the expected demand of each coming day, and its uncertainty.

        It reaches as far ahead as lead times and order days require. Your own forecast replaces ours
        wherever you give one.
        """
        with daily.run(context) as run:
            forecaster = ForecastStep(run.partitions[-1])

            def make_forecast(day: Day) -> None:
                finish_forecast(day, run.run_shards(forecaster.tasks(day)))

            for day in run.days():
                rows = run.finishing(make_forecast, "forecast")(day)["demand_forecast"]
                next_week = round(float(rows["daily"].list.head(7).list.sum().sum()), 1)
                record(day, rows, units_next_7_days=next_week, from_user=int(rows["from_user"].sum()))

    @dg.asset(
        key=daily.key("forecast_accuracy"),
        deps=daily.keys(["forecast", "items", "demand", "stock"]),
        kinds={"sql", "duckdb"},
        metadata=table_metadata(daily, "forecast_accuracy"),
        check_specs=[daily.check_spec("forecast_accuracy", forecast_is_unbiased)],
        **options,
    )
    def forecast_accuracy(context: dg.AssetExecutionContext) -> Events:
        """One row per horizon: how far the forecasts of 1, 7 and 14 days ago were from the sales."""
        checks = {}
        with daily.run(context) as run:
            for day, rows in run.each_day(record_accuracy):
                figures = {
                    f"{name}_{row['days']}_days": row[name]
                    for row in rows.to_dicts()
                    for name in ("error", "bias")
                }
                record(day, rows, **figures)
                checks[day.date] = {"forecast_is_unbiased": forecast_is_unbiased(day, rows)}
        yield from with_checks(context, checks)

    position, order_options = daily.keys(["position", "order_options"])
    read_by_both = daily.keys(
        ["items", "on_the_way", "supplier_terms", "forecast", "offers", "suppliers", "prices", "stock"]
    )

    @dg.multi_asset(
        name=daily.name("list_options"),
        specs=[
            dg.AssetSpec(
                position,
                deps=read_by_both,
                description=(
                    "One row per item: its inventory position, the stock left when an order placed today "
                    "could arrive, and whether it needs ordering."
                ),
                kinds={"numpy", "duckdb"},
                metadata=table_metadata(daily, "positions"),
            ),
            dg.AssetSpec(
                order_options,
                deps=read_by_both,
                description=(
                    "One row per way to order an item: its quantity, cover T, cost, profit per day U, "
                    "and the profit H lost against the ideal cover T*."
                ),
                kinds={"numpy", "duckdb"},
                metadata=table_metadata(daily, "order_options"),
            ),
        ],
        can_subset=True,
        **options,
    )
    def list_options(context: dg.AssetExecutionContext) -> Events:
        """One computation gives both assets, and only those that are selected are stored."""
        steps = [key.path[-1] for key in context.selected_asset_keys]
        with daily.run(context) as run:

            def make_options(day: Day) -> None:
                finish_options(day, run.run_shards(options_tasks(day)), steps)

            for day, tables in run.each_day(run.finishing(make_options, *steps)):
                if (rows := tables.get("positions")) is not None:
                    record(day, rows, position, due=rows.filter(status="due").height)
                if (rows := tables.get("order_options")) is not None:
                    record(day, rows, order_options, policy=tables["plan_rules"]["policy"].item())
        for key in context.selected_asset_keys:
            yield dg.MaterializeResult(asset_key=key)

    return [items, on_the_way, supplier_terms, funds, forecast, forecast_accuracy, list_options]
