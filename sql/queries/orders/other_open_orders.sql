-- The day's open orders of the items that are not followed. Negative rows read as 0.
SELECT sku, coalesce(successor, sku) AS code, if($separate, location, '') AS location,
    coalesce(order_id, '') AS order_id, due_date, round(sum(quantity), 9) AS quantity
FROM open_orders
ANTI JOIN codes USING (sku)
LEFT JOIN successors USING (sku)
WHERE date = $day AND quantity > 0
GROUP BY ALL
