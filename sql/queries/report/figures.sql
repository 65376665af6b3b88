-- The figures behind the quantity of $sku or, if $sku is NULL, of every item that was ordered or needed ordering.
-- The joins are outer ones because items and positions are removed after storage.keep_days, and an item that was
-- not ordered has no line.
WITH
    line AS (FROM plan.order_lines WHERE date = $day AND revision = $revision),
    chosen AS (FROM plan.allocation WHERE date = $day AND revision = $revision),
    terms AS (FROM plan.items WHERE date = $day AND revision = $revision),
    stock AS (FROM plan.positions WHERE date = $day AND revision = $revision),
    wanted AS (
        SELECT sku, location FROM line WHERE coalesce(sku = $sku, true)
        UNION
        SELECT sku, location FROM chosen WHERE coalesce(sku = $sku, ideal_quantity > 0)
        UNION
        SELECT sku, location FROM stock WHERE sku = $sku
    )
SELECT
    sku,
    location,
    coalesce(line.name, terms.name, '') AS name,
    coalesce(line.supplier, terms.supplier, '') AS supplier,
    line.order_id,
    stock.status,
    coalesce(chosen.reason, line.reason) AS reason,
    coalesce(line.quantity, 0) AS quantity,
    coalesce(line.packs, 0) AS packs,
    coalesce(line.amount, 0) AS amount,
    coalesce(line.unit_cost, chosen.unit_cost, terms.unit_cost) AS unit_cost,
    coalesce(line.order_cost, terms.order_cost) AS order_cost,
    terms.price,
    coalesce((line.due_date - $day::DATE)::INTEGER, chosen.due_day, terms.lead_days + 1) AS due_day,
    line.cover_days,
    coalesce(line.ideal_quantity, chosen.ideal_quantity) AS ideal_quantity,
    coalesce(line.ideal_cover_days, chosen.ideal_cover_days) AS ideal_cover_days,
    coalesce(line.profit_loss, chosen.loss) AS profit_loss,
    chosen.profit,
    if(line.quantity > 0, coalesce(chosen.need_days, chosen.cover_days), NULL) AS need_days,
    -- What lot sizing makes of the need. It is NULL where that is the quantity, or was not stored.
    nullif(chosen.need_quantity, line.quantity) AS need_quantity,
    chosen.cover_demand,
    coalesce(if(line.quantity > 0, chosen.safety_stock, NULL), stock.safety_stock) AS safety_stock,
    coalesce(stock.owed, chosen.owed) AS owed,
    chosen.covered,
    chosen.need,
    chosen.bend,
    chosen.cost_rise,
    coalesce(chosen.pack_size, terms.pack_size) AS pack_size,
    coalesce(chosen.min_quantity, terms.min_quantity) AS min_quantity,
    if(isfinite(terms.max_stock), terms.max_stock, NULL) AS max_stock,
    terms.shelf_life_days,
    nullif(terms.min_fill_rate, 0) AS min_fill_rate,
    terms.override,
    terms.replaced_by,
    terms.predecessors,
    terms."like",
    terms.on_hand,
    terms.reserved,
    stock.expiring,
    stock.usable_stock,
    stock.on_the_way,
    stock.lead_demand,
    stock.lead_shortage,
    stock.leftover,
    stock.inventory_position,
    if(stock.reorder_point > 0, stock.reorder_point, NULL) AS reorder_point,
    -- These two say why the position and the reorder point may seem to contradict the decision.
    nullif(
        chosen.reason IN ('ideal', 'cut') AND chosen.cost_rise = 0 AND stock.on_the_way > 0
        AND stock.inventory_position > stock.reorder_point,
        false
    ) AS comes_too_late,
    if(
        stock.status = 'covered' AND stock.inventory_position < stock.reorder_point,
        nullif(round(stock.lead_shortage, 2), 0),
        NULL
    ) AS lost_anyway,
    stock.stockout_chance AS stockout_chance_without,
    if(line.quantity > 0, chosen.stockout_chance, NULL) AS stockout_chance_with,
    nullif(stock.due_in_days, -1) AS due_in_days
FROM wanted
LEFT JOIN line USING (sku, location)
LEFT JOIN chosen USING (sku, location)
LEFT JOIN terms USING (sku, location)
LEFT JOIN stock USING (sku, location)
ORDER BY 4, location, sku
