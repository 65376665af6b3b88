"""Makes a daily asset of a plain function."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import dagster as dg

from pipelines.definitions.desk import Desk, plain_failures

Results = list[dg.MaterializeResult[Any]]
Compute = Callable[[dg.AssetExecutionContext, Desk], Results | None]


def daily(partitions: dg.PartitionsDefinition) -> dict[str, Any]:
    """No plan depends on an earlier plan, so one run can make a whole range of days."""
    return {"partitions_def": partitions, "backfill_policy": dg.BackfillPolicy.single_run()}


def step(
    compute: Compute, specs: Sequence[dg.AssetSpec], partitions: dg.PartitionsDefinition, **options: Any
) -> dg.AssetsDefinition:
    """Where `compute` returns None, it has made all of `specs`."""

    # Dagster refuses a backfill of assets that cannot be selected apart. All are made even so.
    @dg.multi_asset(
        name=compute.__name__, specs=specs, can_subset=len(specs) > 1, **daily(partitions), **options
    )
    def asset(
        context: dg.AssetExecutionContext, desk: dg.ResourceParam[Desk]
    ) -> Iterator[dg.MaterializeResult[Any]]:
        with plain_failures():
            results = compute(context, desk)
        if results is None:
            results = [dg.MaterializeResult(asset_key=spec.key) for spec in specs]
        yield from (each for each in results if each.asset_key in (None, *context.selected_asset_keys))

    return asset


def graph_backed(
    spec: dg.AssetSpec, partitions: dg.PartitionsDefinition
) -> Callable[[Any], dg.AssetsDefinition]:
    """A decorator for a graph whose arguments are named after the spec's dependencies."""
    return dg.graph_asset(
        ins={dep.asset_key.to_user_string(): dg.AssetIn(dagster_type=dg.Nothing) for dep in spec.deps},
        description=spec.description,
        group_name=spec.group_name,
        kinds=spec.kinds,
        metadata=spec.metadata,
        **daily(partitions),
    )
