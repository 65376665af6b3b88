INSERT INTO published.cancellations (date, revision, sku, location, after_day)
SELECT $day::DATE, $revision::INTEGER, sku, location, after_day::DATE FROM cancelled
EXCEPT
SELECT date, revision, sku, location, after_day FROM published.cancellations
