SELECT * EXCLUDE (date, revision)
FROM published.order_lines
WHERE date = $day AND revision = $revision
ORDER BY supplier, location, sku
