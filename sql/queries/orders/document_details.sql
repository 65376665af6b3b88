-- What a purchase order shows of each of `lines` besides its figures, as known on $day.
SELECT lines.order_id, lines.sku, units.unit, codes.supplier_sku, suppliers.email, suppliers.address,
    suppliers.supplier_id, suppliers.payment_days
FROM lines
LEFT JOIN suppliers USING (supplier)
LEFT JOIN (
    SELECT sku, first(unit ORDER BY date DESC NULLS LAST, location) AS unit
    FROM products WHERE coalesce(date <= $day, true) AND unit IS NOT NULL
    GROUP BY sku
) AS units USING (sku)
LEFT JOIN (
    SELECT sku, supplier, first(supplier_sku ORDER BY date DESC NULLS LAST, min_quantity NULLS FIRST, location) AS supplier_sku
    FROM offers WHERE coalesce(date <= $day, true) AND supplier_sku IS NOT NULL
    GROUP BY ALL
) AS codes USING (sku, supplier)
