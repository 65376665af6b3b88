-- Codes without a price that look like a damaged form of an item's, in a table that lacks the item's own code.
-- Spreadsheets drop leading zeros, add ".0" and change case. Sales are often keyed by hand, so there case is no sign.
WITH used AS (
    SELECT 'stock' AS table_name, sku, location FROM stock WHERE date = $day
    UNION SELECT 'open_orders', sku, location FROM open_orders WHERE date = $day
    UNION SELECT 'overrides', sku, location FROM overrides WHERE date = $day
    UNION SELECT 'demand', sku, location FROM demand WHERE date = $day
    UNION SELECT 'products', sku, location FROM products WHERE coalesce(date <= $day, true)
),
priced AS (
    SELECT DISTINCT sku FROM items WHERE date = $day
),
bare AS (
    SELECT sku, sku IN (FROM priced) AS has_price, regexp_replace(sku, '^[0'']+|[.,]0+$|\s', '', 'g') AS code
    FROM (FROM priced UNION SELECT sku FROM used ANTI JOIN priced USING (sku))
),
likely AS (
    SELECT used.table_name, stray.sku AS stray, item.sku, used.location
    FROM bare AS stray
    JOIN bare AS item ON item.has_price AND upper(item.code) = upper(stray.code)
    JOIN used ON used.sku = stray.sku
    WHERE NOT stray.has_price AND (used.table_name <> 'demand' OR item.code = stray.code)
)
FROM likely
ANTI JOIN used USING (table_name, sku, location)
ORDER BY ALL
