INSERT INTO published.cancellations (date, revision, sku, location, after_day, received)
SELECT $day::DATE, $revision::INTEGER, sku, location, after_day::DATE, received FROM cancelled
EXCEPT
SELECT date, revision, sku, location, after_day, received FROM published.cancellations
