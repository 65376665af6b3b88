-- Stock that has an expiry date, by the last day on which it can be sold.
-- A negative row is taken off its own expiry date, and what that cannot bear off the earliest lots.
WITH dated AS (
    SELECT item, expires_on, sum(stock.on_hand) AS units
    FROM stock
    JOIN day_items ON day_items.sku = stock.sku AND day_items.location = if($separate, stock.location, '')
    WHERE stock.date = $day
    GROUP BY ALL
),
netted AS (
    SELECT item, expires_on, least(
        units,
        sum(greatest(units, 0)) OVER (PARTITION BY item ORDER BY expires_on NULLS LAST)
            + sum(least(units, 0)) OVER (PARTITION BY item)
    ) AS units
    FROM dated
)
SELECT item, expires_on - $day::DATE AS day, round(units, 9) AS value
FROM netted
WHERE expires_on IS NOT NULL AND units > 1e-9
ORDER BY item, day
