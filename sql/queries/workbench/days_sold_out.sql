-- By week since $first, the days whose stock export shows none of the one item in `wanted`. Week 0 ends on $day.
SELECT ($day::DATE - date) // 7 AS weeks_ago, count(*) FILTER (held.date IS NULL) AS sold_out
FROM (
    SELECT DISTINCT date FROM ingest.coverage WHERE table_name = 'stock' AND rows > 0 AND date BETWEEN $first AND $day
)
LEFT JOIN (
    SELECT DISTINCT date
    FROM stock JOIN wanted USING (sku)
    WHERE date BETWEEN $first AND $day AND on_hand > 0 AND wanted.location IN (stock.location, '')
) AS held USING (date)
GROUP BY ALL
