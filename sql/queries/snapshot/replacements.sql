-- The code that each item is replaced by on $day. An edit outranks the table.
WITH stated AS (
    SELECT sku, min(replaced_by) AS successor, '' AS edit
    FROM (
        FROM products
        WHERE coalesce(date <= $day, true)
        QUALIFY row_number() OVER (PARTITION BY sku, location ORDER BY date DESC NULLS LAST) = 1
    )
    WHERE replaced_by <> sku
    GROUP BY sku
    UNION ALL
    SELECT sku, subject, edit FROM edits_on($day) WHERE kind = 'successor'
)
SELECT sku, arg_max(successor, edit) AS successor FROM stated GROUP BY sku ORDER BY sku
