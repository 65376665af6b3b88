-- The open orders of each `ordered` item, as the plan that ordered it saw them. Without any, it has an empty row.
WITH seen AS (
    SELECT date AS order_date, code, if($separate, location, '') AS location, sku,
        coalesce(order_id, '') AS order_id, due_date, round(sum(coalesce(listed, quantity)), 9) AS quantity
    FROM published.on_the_way
    SEMI JOIN (SELECT date, max(revision) AS revision FROM published.revisions GROUP BY date) USING (date, revision)
    JOIN codes USING (sku)
    WHERE source = 'open_orders' AND date IN (SELECT order_date FROM ordered)
    GROUP BY ALL
)
SELECT code, location, order_date, sku, order_id, due_date, quantity
FROM ordered
LEFT JOIN seen USING (code, location, order_date)
ORDER BY due_date, order_id, sku
