-- Each of the day's items with its stock, forecast and line. An item that is not bought shows its usual terms.
SELECT
    items.item, items.sku, items.location, items.name, items.category, items.unit,
    if(chosen.quantity > 0, chosen.supplier, items.supplier) AS supplier,
    items.unit_cost, items.price, items.holding_cost, items.lead_days, items.stated_lead_days, items.pack_size,
    items.min_quantity, items.discontinued, items.replaced_by, items.on_hand, items.override,
    stock.status, stock.usable_stock, stock.expiring, stock.on_the_way, stock.owed, stock.safety_stock,
    stock.usable_stock + stock.on_the_way - stock.owed AS position,
    list_avg(daily[1:$recent]) AS daily_demand,
    list_sum(daily[1:items.lead_days + $soon::INTEGER]) AS demand_soon,
    list_sum(daily[1:items.lead_days + rules.max_cover_days]) AS demand_in_reach,
    coalesce(chosen.quantity, 0) AS quantity,
    coalesce(chosen.ideal_quantity, 0) AS ideal_quantity,
    if(chosen.quantity > 0, chosen.unit_cost, items.unit_cost) AS line_cost,
    coalesce(chosen.goods_minor, 0) / $minor_units AS goods,
    coalesce(chosen.cost_minor - chosen.goods_minor, 0) / $minor_units AS order_cost,
    coalesce(chosen.cost_minor, 0) / $minor_units AS amount,
    chosen.loss,
    if(stock.status = 'blocked', 'blocked', chosen.reason) AS reason
FROM (FROM items WHERE date = $day) AS items
JOIN (FROM positions WHERE date = $day) AS stock USING (item)
JOIN (FROM demand_forecast WHERE date = $day) USING (item)
LEFT JOIN (FROM allocation WHERE date = $day) AS chosen USING (item)
CROSS JOIN (FROM plan_rules WHERE date = $day) AS rules
