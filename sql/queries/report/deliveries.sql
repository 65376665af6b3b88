-- What was on its way to the wanted rows. `expected_on` is NULL where it was too late to count on.
SELECT row, order_id, source, quantity, due_date, expected_on
FROM plan.on_the_way
JOIN wanted USING (sku, location)
WHERE date = $day AND revision = $revision AND quantity > 0
ORDER BY row, due_date, order_id, quantity
