-- What the day's plan has chosen for each item that has options, and what the item earns a day if it waits.
SELECT chosen.sku, chosen.location, items.name, chosen.supplier, chosen.quantity, chosen.ideal_quantity, chosen.reason,
    chosen.min_quantity, chosen.cost_minor, chosen.profit, waiting.profit AS waiting_profit
FROM (FROM allocation WHERE date = $day) AS chosen
JOIN (FROM items WHERE date = $day) AS items USING (item)
LEFT JOIN (
    SELECT item, max(profit) AS profit FROM order_options WHERE date = $day AND quantity = 0 GROUP BY item
) AS waiting USING (item)
