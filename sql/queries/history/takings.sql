-- The site's net sales in money on each day since $first, at the day's prices of the items that are planned on it.
SELECT (date - $first::DATE)::INTEGER AS day, round(sum((quantity * price)::DECIMAL(38, 6)), 6)::DOUBLE AS amount
FROM demand
JOIN wanted ON wanted.sku = demand.sku AND (NOT $separate OR wanted.location = demand.location)
WHERE date BETWEEN $first AND $day
GROUP BY ALL
