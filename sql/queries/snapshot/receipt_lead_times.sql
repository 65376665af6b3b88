-- The goods received since $since whose order date is known: from their own column, from our order's id, or from
-- the only line of ours that they can be. The supplier is likewise their own, that line's, or the item's usual.
WITH booked AS (
    SELECT *, row_number() OVER () AS receipt FROM goods_receipts WHERE date BETWEEN $since AND $day AND quantity > 0
),
ours AS (
    FROM published.standing_lines WHERE date BETWEEN $since::DATE - 730 AND $day AND sku IN (SELECT sku FROM booked)
),
by_id AS (
    SELECT receipt, ours.date, ours.supplier
    FROM booked JOIN ours ON ours.order_id = upper(booked.order_id) AND ours.sku = booked.sku
),
by_quantity AS (
    SELECT receipt, min(ours.date) AS date, min(ours.supplier) AS supplier
    FROM booked
    JOIN ours ON ours.sku = booked.sku AND ours.quantity = booked.quantity
    WHERE booked.order_date IS NULL AND booked.date > ours.date
        AND booked.date <= ours.due_date + greatest(ours.due_date - ours.date, 7)::INTEGER
    GROUP BY receipt
    HAVING count(*) = 1
),
known AS (
    SELECT supplier FROM suppliers UNION SELECT supplier FROM products UNION SELECT supplier FROM offers
)
SELECT
    coalesce(successor, booked.sku) AS sku,
    coalesce(by_id.supplier, if(booked.supplier IN (FROM known), booked.supplier, NULL), by_quantity.supplier) AS supplier,
    coalesce(by_id.date, order_date, by_quantity.date) AS ordered_on,
    booked.date,
    quantity
FROM booked
LEFT JOIN by_id USING (receipt)
LEFT JOIN by_quantity USING (receipt)
LEFT JOIN successors ON successors.sku = booked.sku
WHERE ordered_on <= booked.date
ORDER BY ALL
