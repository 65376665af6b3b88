-- The stated lead time of each item from its usual supplier, and from each other supplier that offers it.
WITH usual AS (
    SELECT sku, supplier, min(coalesce(stated_lead_days, lead_days)) AS stated_days FROM items WHERE date = $day GROUP BY ALL
)
SELECT *, true AS is_usual FROM usual
UNION ALL
SELECT sku, offers.supplier, min(coalesce(offers.lead_days, suppliers.lead_days, usual.stated_days)), false
FROM offers
JOIN usual USING (sku)
LEFT JOIN suppliers ON suppliers.supplier = offers.supplier
WHERE (sku, offers.supplier) NOT IN (SELECT (sku, supplier) FROM usual)
GROUP BY ALL
