-- How each snapshot of open_orders on the listed $days differs from the one before. Negative rows read as 0.
WITH days AS (
    SELECT date, lead(date) OVER (ORDER BY date) AS next FROM (SELECT unnest($days::DATE[]) AS date)
),
listed AS (
    SELECT date, next, code, sku, if($separate, location, '') AS location, coalesce(order_id, '') AS order_id, due_date,
        quantity
    FROM open_orders
    JOIN days USING (date)
    JOIN codes USING (sku)
    WHERE date BETWEEN list_min($days::DATE[]) AND $day AND quantity > 0
)
SELECT code, location, date, sku, order_id, due_date, round(sum(quantity), 9) AS change
FROM (
    SELECT * EXCLUDE (next) FROM listed
    UNION ALL BY NAME
    SELECT * EXCLUDE (next) REPLACE (next AS date, -quantity AS quantity) FROM listed WHERE next IS NOT NULL
)
GROUP BY ALL
HAVING change <> 0
ORDER BY due_date, order_id, sku
