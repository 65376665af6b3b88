-- For each item that was on order on $since: the units that have left open_orders, less those in new rows, which may
-- be the same under another date, and less those that we have cancelled; and whether the rows that it had then have at least doubled.
WITH rows AS (
    SELECT coalesce(successor, sku) AS sku, location, order_id, due_date,
        coalesce(sum(quantity) FILTER (date = $since), 0) AS before,
        coalesce(sum(quantity) FILTER (date = $day), 0) AS now
    FROM open_orders
    LEFT JOIN successors USING (sku)
    WHERE date IN ($since, $day) AND quantity > 0
    GROUP BY ALL
),
cancelled AS (
    SELECT states.sku, sum(outstanding) AS units
    FROM published.line_states AS states
    WHERE date = $since AND revision = (SELECT max(revision) FROM published.revisions WHERE date = $since)
        AND len(listings) > 0 AND (order_date, sku) IN (SELECT (date, sku) FROM published.cancellations)
    GROUP BY ALL
)
SELECT sku, location, round(sum(before - now) - coalesce(any_value(units), 0), 6) AS gone,
    coalesce(bool_and(now >= 2 * before) FILTER (before > 0 AND now > 0), false) AS has_doubled
FROM rows
LEFT JOIN cancelled USING (sku)
GROUP BY sku, location
HAVING sum(before) > 0
