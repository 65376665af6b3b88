-- Items that are wanted but have no price, and stock that is negative. A replaced code stands for its successor.
WITH wanted AS (
    SELECT sku, if($separate, location, '') AS location, quantity, 'sold lately' AS why
    FROM demand WHERE date BETWEEN $day::DATE - 55 AND $day
    UNION ALL
    SELECT sku, if($separate, location, ''), quantity, 'has an override' FROM overrides_on($day)
    UNION ALL
    SELECT sku, if($separate, location, ''), quantity, 'is in your forecast'
    FROM forecast_on($day) WHERE coalesce("end", date) > $day
)
SELECT 'no_price' AS kind, sku, location, round(sum(quantity), 6) AS quantity, min(why) AS detail
FROM (SELECT wanted.* REPLACE (coalesce(successor, sku) AS sku) FROM wanted LEFT JOIN successors USING (sku))
ANTI JOIN day_items USING (sku, location)
WHERE quantity > 0 AND (location <> '' OR sku NOT IN (SELECT sku FROM day_items))
GROUP BY ALL
UNION ALL
SELECT 'negative_stock', sku, location, sum(on_hand), NULL FROM stock WHERE date = $day GROUP BY ALL HAVING sum(on_hand) < -1e-9
