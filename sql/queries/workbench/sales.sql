-- Each code's net sales since $since and in the last $recent days, and the first and last day on which it sold.
SELECT sku, if($separate, location, '') AS location, sum(quantity) AS sold_year,
    sum(quantity) FILTER (date > $day::DATE - $recent::INTEGER) AS sold_lately,
    min(date) AS first_sale, max(date) FILTER (quantity > 0) AS last_sale
FROM demand
WHERE date BETWEEN $since AND $day
GROUP BY ALL
