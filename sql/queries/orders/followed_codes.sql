-- Each `sku` whose records count for a followed item, with that item's `code`. Followed are those that have a line
-- in `own` or a receipt since $start, and with $every all that have had open orders since then.
WITH followed AS (
    SELECT DISTINCT coalesce(successor, sku) AS code
    FROM (
        SELECT code AS sku FROM own
        UNION SELECT sku FROM goods_receipts WHERE date BETWEEN $start AND $day
        UNION SELECT sku FROM open_orders WHERE $every AND date BETWEEN $start AND $day
    )
    LEFT JOIN successors USING (sku)
)
SELECT code AS sku, code FROM followed
UNION
SELECT sku, code FROM followed JOIN successors ON successor = code
