-- The code that each item is replaced by on $day.
SELECT sku, min(replaced_by) AS successor
FROM (
    FROM products
    WHERE coalesce(date <= $day, true)
    QUALIFY row_number() OVER (PARTITION BY sku, location ORDER BY date DESC NULLS LAST) = 1
)
WHERE replaced_by <> sku
GROUP BY sku
ORDER BY sku
