-- The override of each of `day_items` that has one. An override of 0 that names no location blocks them all.
WITH fixed AS (
    SELECT sku, if($separate, location, '') AS location, round(sum(quantity), 9) AS quantity
    FROM overrides_on($day)
    GROUP BY ALL
)
SELECT item, coalesce(fixed.quantity, everywhere.quantity) AS override
FROM day_items
LEFT JOIN fixed USING (sku, location)
LEFT JOIN (FROM fixed WHERE location = '' AND quantity = 0) AS everywhere ON everywhere.sku = day_items.sku
WHERE override IS NOT NULL
