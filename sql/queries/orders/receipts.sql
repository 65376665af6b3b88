-- The goods that were booked in after $start. A row without a location takes that of our order, if it names one.
-- A supplier that no other table knows is left out, since this export may write its name in another way.
WITH known AS (
    SELECT supplier FROM suppliers UNION SELECT supplier FROM products UNION SELECT supplier FROM offers
),
booked AS (
    SELECT
        code,
        if($separate, coalesce(nullif(goods_receipts.location, ''), own.location, ''), '') AS location,
        date,
        quantity,
        coalesce(goods_receipts.order_id, '') AS order_id,
        if(supplier IN (FROM known), supplier, '') AS supplier,
        order_date
    FROM goods_receipts
    JOIN codes USING (sku)
    LEFT JOIN (SELECT order_id, min(location) AS location FROM own WHERE order_id <> '' GROUP BY ALL) AS own
        ON own.order_id = upper(goods_receipts.order_id)
    WHERE date <= $day AND (date > $start OR (date = $start AND own.order_id LIKE strftime(date, 'RS-%Y%m%d-%%')))
)
SELECT code, location, date, round(sum(quantity), 9), order_id, supplier, order_date
FROM booked
GROUP BY ALL
ORDER BY order_id DESC, order_date NULLS LAST, supplier DESC
