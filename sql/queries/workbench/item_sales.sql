-- Each item's net sales since $since and in the last $recent days, and the first and last day on which it sold.
SELECT item, sum(sold_year) AS sold_year, sum(sold_lately) AS sold_lately, min(first_sale) AS first_sale,
    max(last_sale) AS last_sale
FROM (
    SELECT sku, if($separate, location, '') AS location, sum(quantity) AS sold_year,
        sum(quantity) FILTER (date > $day::DATE - $recent::INTEGER) AS sold_lately,
        min(date) AS first_sale, max(date) FILTER (quantity > 0) AS last_sale
    FROM demand
    WHERE date BETWEEN $since AND $day
    GROUP BY ALL
)
JOIN wanted USING (sku, location)
GROUP BY item
