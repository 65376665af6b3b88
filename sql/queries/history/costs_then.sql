-- Each listed item's cost on $then, or the first one after it, as known on $day.
SELECT coalesce(
    arg_max(unit_cost, (date, known_on, prices.location)) FILTER (date <= $then),
    arg_min(unit_cost, (date, known_on, prices.location))
) AS unit_cost
FROM wanted
JOIN prices USING (sku)
WHERE known_on <= $day AND date <= $day
GROUP BY row
ORDER BY row
