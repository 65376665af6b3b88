-- Each item's offers beyond its usual source. What an offer leaves out comes from its supplier or the item.
WITH standing AS (
    SELECT day_items.item, offers.*
    FROM day_items
    JOIN offers ON offers.sku = day_items.sku
    WHERE coalesce(offers.date <= $day, true) AND coalesce(offers.valid_to >= $day, true)
        AND (NOT $separate OR offers.location IN (day_items.location, ''))
    QUALIFY row_number() OVER (
        PARTITION BY day_items.item, offers.supplier, coalesce(offers.min_quantity, 0)
        ORDER BY offers.location = day_items.location DESC, offers.date DESC NULLS LAST, offers.location
    ) = 1
)
SELECT
    item,
    standing.supplier,
    standing.unit_cost,
    greatest(coalesce(standing.min_quantity, 0), if(standing.supplier = usual.supplier, usual.min_quantity, 0))
        AS min_quantity,
    coalesce(standing.pack_size, usual.pack_size) AS pack_size,
    coalesce(
        standing.lead_days, if(standing.supplier <> usual.supplier, suppliers.lead_days, NULL), usual.stated_lead_days
    ) AS lead_days
FROM standing
JOIN (
    -- Items that an earlier release stored have only the one lead time.
    SELECT * REPLACE (coalesce(stated_lead_days, lead_days) AS stated_lead_days) FROM day_items
) AS usual USING (item)
LEFT JOIN suppliers ON suppliers.supplier = standing.supplier
-- A dated offer on the usual terms is the usual source itself, whose price items.sql has settled.
WHERE NOT (
    standing.date IS NOT NULL AND standing.supplier = usual.supplier
    AND coalesce(standing.min_quantity, 0) <= usual.min_quantity
    AND coalesce(standing.pack_size = usual.pack_size, true) AND coalesce(standing.lead_days = usual.stated_lead_days, true)
)
ORDER BY 1, 2, 4, 3
