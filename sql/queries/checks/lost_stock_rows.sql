-- For each recent snapshot: the items that it held, and how many of them have no row on $day though they
-- cannot have sold out. Several are compared, so that a feed which stays broken does not become the norm.
-- Nothing counts that lies before a day which passed or was released. An item under a stray code is not lost.
WITH recent AS (
    SELECT DISTINCT date
    FROM ingest.coverage
    WHERE table_name = 'stock' AND date < $day
        AND date >= (SELECT coalesce(max(date), DATE '0001-01-01') FROM published.revisions WHERE date < $day AND NOT in_doubt)
    ORDER BY date DESC
    LIMIT $snapshots
),
held AS (
    SELECT date, sku, location, sum(on_hand) AS on_hand
    FROM stock
    WHERE date >= (SELECT min(date) FROM recent) AND date < $day AND on_hand > 0
    GROUP BY ALL
),
absent AS (
    SELECT * FROM held ANTI JOIN (FROM stock WHERE date = $day) USING (sku, location)
    ANTI JOIN strays USING (sku)
),
lost AS (
    SELECT absent.date
    FROM absent
    LEFT JOIN (FROM demand WHERE date > (SELECT min(date) FROM recent) AND date <= $day) AS sold
        ON sold.sku = absent.sku AND sold.location IN (absent.location, '') AND sold.date > absent.date
    GROUP BY absent.date, absent.sku, absent.location, on_hand
    HAVING coalesce(sum(sold.quantity), 0) < on_hand
)
SELECT date, count(*) AS held, (SELECT count(*) FROM lost WHERE lost.date = held.date) AS lost
FROM held
GROUP BY date
ORDER BY date DESC
