-- The locations that have sold in the last 90 days, but hardly on $day. One that has a new name is left out: it is
-- taken to have one if another location began to sell when it stopped.
WITH spans AS (
    SELECT location, min(date) AS first, max(date) AS last, count(*) / count(DISTINCT date) AS usual,
        count(*) FILTER (date = $day) AS today
    FROM demand
    WHERE date BETWEEN $day::DATE - 90 AND $day AND quantity > 0
    GROUP BY location
)
SELECT location
FROM spans
WHERE location <> '' AND today < usual / 2 AND (SELECT count(*) FROM spans) > 1
    AND NOT EXISTS (FROM spans AS other WHERE other.first BETWEEN spans.last + 1 AND spans.last + 7)
ORDER BY location
