-- What the buyer has told the forecast, and it cannot use: the kind of problem, and the code or name that has it.
WITH known AS (
    FROM events_on($day)
),
day_items AS (
    FROM items WHERE date = $day
),
codes AS (
    SELECT sku FROM day_items UNION SELECT unnest(predecessors) FROM day_items
)
SELECT 'unknown_item' AS problem, sku AS subject FROM known ANTI JOIN codes USING (sku)
WHERE "end" > $day AND sku IS NOT NULL
UNION
SELECT 'unknown_category', category FROM known
WHERE "end" > $day AND sku IS NULL AND category IS NOT NULL
    AND NOT EXISTS (FROM day_items WHERE lower(day_items.category) = lower(known.category))
UNION
SELECT 'unknown_lift', name FROM known
WHERE start > $day AND lift IS NULL AND lower(name) NOT IN (SELECT lower(name) FROM known WHERE start <= $day)
UNION
SELECT 'unknown_model', sku FROM day_items
WHERE "like" NOT IN (
    SELECT sku FROM demand WHERE date <= $day AND sku IN (SELECT "like" FROM day_items)
    UNION SELECT sku FROM day_items WHERE predecessors IS NOT NULL
) AND "like" IS NOT NULL
UNION
SELECT 'forecast_totals', sku
FROM (
    SELECT sku, location, known_on, date,
        date - lag(date) OVER (PARTITION BY sku, location, known_on ORDER BY date) AS gap
    FROM forecast
    WHERE known_on <= $day AND "end" IS NULL
)
GROUP BY sku, location, known_on
HAVING min(gap) >= 7 AND max(date) > $day
ORDER BY ALL
