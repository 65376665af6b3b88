-- Each code's net sales since $since and in the last $recent days, the last day since then on which it sold, and its
-- first sale since $first.
SELECT sku, if($separate, location, '') AS location, sum(quantity) FILTER (date >= $since) AS sold_year,
    sum(quantity) FILTER (date > $day::DATE - $recent::INTEGER) AS sold_lately,
    min(date) AS first_sale, max(date) FILTER (quantity > 0 AND date >= $since) AS last_sale
FROM demand
WHERE date BETWEEN $first AND $day
GROUP BY ALL
