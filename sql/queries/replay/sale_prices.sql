-- Every sale price known by $last, of the listed items whose price ever changes. Days count from $first.
WITH changing AS (
    SELECT sku FROM prices WHERE known_on <= $last GROUP BY sku HAVING min(price) < max(price)
)
SELECT row AS item, date - $first::DATE AS day, known_on - $first::DATE AS known_day,
    arg_max(price, (prices.location = wanted.location, prices.location)) AS price
FROM prices
SEMI JOIN changing USING (sku)
JOIN wanted ON wanted.sku = prices.sku
WHERE known_on <= $last AND (NOT $separate OR prices.location IN (wanted.location, ''))
GROUP BY ALL
ORDER BY item, day, known_day
