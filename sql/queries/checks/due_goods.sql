-- The items for which goods may have come after $since, and those that keep no longer than $perishable days.
SELECT sku, bool_or(is_due) AS is_due, bool_or(NOT is_due) AS is_perishable
FROM (
    SELECT sku, true AS is_due FROM open_orders WHERE date = $since AND due_date <= $day::DATE + 1
    UNION ALL
    SELECT sku, true FROM published.standing_lines WHERE date < $day AND due_date BETWEEN $since::DATE + 1 AND $day::DATE + 1
    UNION ALL
    SELECT sku, false FROM items WHERE date = $day AND shelf_life_days <= $perishable
)
GROUP BY sku
