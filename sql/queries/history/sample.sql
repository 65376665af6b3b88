-- The listed items in an arbitrary order that no other item's presence changes.
SELECT * FROM day_items ORDER BY md5(sku || '|' || location) LIMIT $count
