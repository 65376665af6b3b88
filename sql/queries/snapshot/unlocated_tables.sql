-- Tables with rows that name no location, although the day's stock does.
SELECT name
FROM (
    SELECT 'stock' AS name FROM stock WHERE date = $day AND location = ''
    UNION SELECT 'demand' FROM demand WHERE date = $day AND location = ''
    UNION SELECT 'open_orders' FROM open_orders WHERE date = $day AND location = ''
    UNION SELECT 'overrides' FROM overrides_on($day) WHERE location = '' AND quantity > 0
    UNION SELECT 'forecast' FROM forecast_on($day) WHERE date > $day AND location = ''
)
WHERE EXISTS (FROM stock WHERE date = $day AND location <> '')
ORDER BY name
