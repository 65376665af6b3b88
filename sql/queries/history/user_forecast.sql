-- The user's newest forecast for each item and coming day; column 0 is tomorrow.
WITH newest AS (
    SELECT sku, location, date, greatest(arg_max(quantity, known_on), 0) AS quantity
    FROM forecast
    WHERE known_on <= $day AND date > $day AND date <= $day::DATE + $days::INTEGER
    GROUP BY ALL
)
SELECT item, date - $day::DATE - 1 AS day, round(sum(quantity), 9) AS quantity
FROM newest
JOIN day_items ON day_items.sku = newest.sku AND day_items.location = if($separate, newest.location, '')
GROUP BY ALL
ORDER BY item, day
