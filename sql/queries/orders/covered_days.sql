-- For each of the $snapshots but the first: whether the exports of demand and of goods receipts speak for all the
-- days since the one before. Receipts cannot if they lack the locations that are planned apart.
WITH spans AS (
    SELECT table_name, first_date, last_date FROM ingest.deliveries
    WHERE table_name IN ('demand', 'goods_receipts') AND NOT withdrawn
),
days AS (
    SELECT date, unnest(generate_series(lag + 1, date, INTERVAL 1 DAY))::DATE AS day
    FROM (SELECT date, lag(date) OVER (ORDER BY date) AS lag FROM (SELECT unnest($snapshots::DATE[]) AS date))
),
lacks_locations AS (
    SELECT date AS day FROM goods_receipts
    WHERE $separate AND location = '' AND date BETWEEN list_min($snapshots::DATE[]) AND $day
        AND EXISTS (FROM stock WHERE date = list_max($snapshots::DATE[]) AND location <> '')
)
SELECT
    date,
    count(*) AS days,
    bool_and(EXISTS (FROM spans WHERE table_name = 'demand' AND day BETWEEN first_date AND last_date)) AS has_sales,
    bool_and(
        EXISTS (FROM spans WHERE table_name = 'goods_receipts' AND day BETWEEN first_date AND last_date)
        AND day NOT IN (FROM lacks_locations)
    ) AS has_receipts
FROM days
GROUP BY date
