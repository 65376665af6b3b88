-- Lines that hold more than $longest days of the item's sales, by the most generous of its last month, its last
-- year and our own forecast. One case of a slow item is ordinary, so a line must also cost more than a month of
-- the average item's sales.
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
rated AS (
    SELECT large.*, greatest(recent.daily, list_avg(ours.daily), 0) AS daily
    FROM large
    LEFT JOIN recent USING (sku)
    LEFT JOIN (
        SELECT item, daily FROM demand_forecast WHERE date = $day AND NOT from_user AND item IN (SELECT item FROM large)
    ) AS ours USING (item)
),
suspect AS (
    SELECT * FROM rated WHERE quantity > $longest * daily
),
yearly AS (
    SELECT sku, sum(quantity) / greatest($day::DATE - min(date) + 1, 28) AS daily
    FROM demand
    JOIN (SELECT DISTINCT sku FROM suspect) USING (sku)
    WHERE date > $day::DATE - 365 AND date <= $day
    GROUP BY sku
)
SELECT sku, location, quantity, quantity / greatest(suspect.daily, yearly.daily) AS days
FROM suspect
JOIN yearly USING (sku)
WHERE greatest(suspect.daily, yearly.daily) > 0 AND days > $longest
ORDER BY amount DESC, sku
