-- The day's items that one of `suppliers_named` offers, with the days that their stored forecast has.
SELECT item, len(daily) AS days
FROM (
    SELECT item FROM items
    WHERE date = $day AND (
        supplier IN (FROM suppliers_named) OR sku IN (SELECT sku FROM offers SEMI JOIN suppliers_named USING (supplier))
    )
)
JOIN (FROM demand_forecast WHERE date = $day) USING (item)
ORDER BY item
