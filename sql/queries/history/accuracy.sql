-- How the forecast made $days before $day fared. A sold-out item's sales understate its demand, so it is left out.
WITH made AS (
    SELECT sku, location, list_sum(daily[1:$days]) AS expected
    FROM demand_forecast
    WHERE date = $made_on AND len(daily) >= $days
),
sold AS (
    SELECT sku, if($separate, location, '') AS location, greatest(sum(quantity), 0) AS units
    FROM demand
    WHERE date > $made_on AND date <= $day
    GROUP BY ALL
),
stocked AS (
    SELECT sku, if($separate, location, '') AS location, count(DISTINCT date) AS snapshots
    FROM stock
    WHERE date > $made_on AND date <= $day AND on_hand > 0
    GROUP BY ALL
),
valued AS (
    SELECT expected * unit_cost AS expected, coalesce(units, 0) * unit_cost AS actual
    FROM made
    JOIN (FROM items WHERE date = $day) USING (sku, location)
    JOIN stocked USING (sku, location)
    LEFT JOIN sold USING (sku, location)
    WHERE snapshots = (
        SELECT count(DISTINCT date) FROM ingest.coverage
        WHERE table_name = 'stock' AND date > $made_on AND date <= $day
    )
)
SELECT $days::INTEGER AS days, count(*)::INTEGER AS items,
    round(sum(expected), 2) AS forecast_value, round(sum(actual), 2) AS sold_value,
    round(sum(abs(expected - actual)) / sum(actual), 6) AS error, round(sum(expected - actual) / sum(actual), 6) AS bias
FROM valued
HAVING sum(actual) > 0
