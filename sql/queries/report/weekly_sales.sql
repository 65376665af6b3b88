-- Net sales of the wanted rows in each of the last $weeks weeks; week 0 ends on the day.
SELECT row, (($day::DATE - date) // 7)::INTEGER AS weeks_ago, sum(quantity) AS quantity
FROM demand
JOIN wanted ON wanted.sku = demand.sku AND (wanted.location = '' OR wanted.location = demand.location)
WHERE date > $day::DATE - 7 * $weeks::INTEGER AND date <= $day
GROUP BY ALL
