-- How the forecasts made so many days before $day fared. A sold-out item's sales understate its demand, so
-- only items that were in stock in every snapshot count.
WITH horizons AS (
    SELECT unnest($horizons::INTEGER[]) AS days
),
made AS (
    SELECT sku, location, days, list_sum(daily[1:days]) AS expected
    FROM demand_forecast
    JOIN horizons ON $day::DATE - date = days
    WHERE date >= $since AND date < $day AND len(daily) >= days
),
sold AS (
    SELECT sku, if($separate, location, '') AS location, days, greatest(sum(quantity), 0) AS units
    FROM demand
    JOIN horizons ON $day::DATE - date < days
    WHERE date > $since AND date <= $day
    GROUP BY ALL
),
-- Bit n of a mask stands for n days ago.
stocked AS (
    SELECT sku, if($separate, location, '') AS location, bit_or(1::BIGINT << ($day::DATE - date)) AS mask
    FROM stock
    WHERE date > $since AND date <= $day AND on_hand > 0
    GROUP BY ALL
),
snapshots AS (
    SELECT bit_or(1::BIGINT << ($day::DATE - date)) AS mask
    FROM ingest.coverage
    WHERE table_name = 'stock' AND date > $since AND date <= $day
),
valued AS (
    SELECT days, expected * unit_cost AS expected, coalesce(units, 0) * unit_cost AS actual
    FROM made
    JOIN (FROM items WHERE date = $day) USING (sku, location)
    JOIN stocked USING (sku, location)
    LEFT JOIN sold USING (sku, location, days)
    WHERE xor(stocked.mask, (SELECT mask FROM snapshots)) % (1::BIGINT << days) = 0
)
SELECT days, count(*)::INTEGER AS items,
    round(sum(expected), 2) AS forecast_value,
    round(sum(actual), 2) AS sold_value,
    round(sum(abs(expected - actual)) / sum(actual), 6) AS error,
    round(sum(expected - actual) / sum(actual), 6) AS bias
FROM valued
GROUP BY days
HAVING sum(actual) > 0
ORDER BY days
