-- The events since $first of one item, which has those $codes, the newest first.
SELECT name, start, "end", lift
FROM events_on($day)
WHERE "end" >= $first AND ($location = '' OR location IN ($location, ''))
    AND if(sku IS NULL, category IS NULL OR lower(category) = lower($category::VARCHAR), list_contains($codes, sku))
ORDER BY start DESC, name
