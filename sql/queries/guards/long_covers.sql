-- Lines that hold more than $longest days of the item's own sales. One case of a slow item is ordinary,
-- so a line must also cost more than a month of the average item's sales.
WITH recent AS (
    SELECT sku, sum(quantity) / 28 AS daily FROM demand WHERE date > $day::DATE - 28 AND date <= $day GROUP BY sku
),
large AS (
    SELECT * FROM lines
    WHERE unit_cost * quantity > 30 * (
        SELECT avg(daily * unit_cost)
        FROM recent JOIN (SELECT sku, min(unit_cost) AS unit_cost FROM items WHERE date = $day GROUP BY sku) USING (sku)
        WHERE daily > 0
    )
),
suspect AS (
    SELECT large.*, greatest(coalesce(daily, 0), 0) AS daily
    FROM large
    LEFT JOIN recent USING (sku)
    WHERE quantity > $longest * greatest(coalesce(daily, 0), 0)
),
yearly AS (
    SELECT sku, sum(quantity) / greatest($day::DATE - min(date) + 1, 28) AS daily
    FROM demand
    SEMI JOIN suspect USING (sku)
    WHERE date > $day::DATE - 365 AND date <= $day
    GROUP BY sku
)
SELECT sku, quantity, quantity / greatest(suspect.daily, yearly.daily) AS days
FROM suspect
JOIN yearly USING (sku)
WHERE greatest(suspect.daily, yearly.daily) > 0 AND days > $longest
ORDER BY amount DESC, sku
