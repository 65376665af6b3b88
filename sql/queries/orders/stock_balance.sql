-- Each item's stock at two of the $snapshots in a row, and what is known to have moved between them.
-- `date` is that of the later one. `codes` has the items wanted, with the `code` under which each `sku` counts.
WITH spans AS (
    SELECT date AS later, lag(date) OVER (ORDER BY date) AS earlier FROM (SELECT unnest($snapshots::DATE[]) AS date)
    QUALIFY earlier IS NOT NULL
),
days AS (
    SELECT later, unnest(generate_series(earlier + 1, later, INTERVAL 1 DAY))::DATE AS date FROM spans
),
held AS (
    FROM stock SEMI JOIN codes USING (sku)
    WHERE date BETWEEN list_min($snapshots::DATE[]) AND list_max($snapshots::DATE[])
),
moves AS (
    SELECT later, sku, location, on_hand AS now FROM held JOIN spans ON date = later
    UNION ALL BY NAME
    SELECT later, sku, location, on_hand AS before, if(expires_on <= later, on_hand, 0) AS expired
    FROM held JOIN spans ON date = earlier
    UNION ALL BY NAME
    SELECT later, sku, location, quantity AS sold
    FROM demand JOIN days USING (date) WHERE date > list_min($snapshots::DATE[])
    UNION ALL BY NAME
    SELECT later, sku, location, quantity AS received
    FROM goods_receipts JOIN days USING (date) WHERE date > list_min($snapshots::DATE[])
)
SELECT later AS date, code AS sku, location,
    round(coalesce(sum(COLUMNS(['before', 'now', 'sold', 'received', 'expired'])), 0), 9)
FROM moves
JOIN codes USING (sku)
GROUP BY ALL
