-- The kind and subject of each edit that the day's plan has not seen. An undo stands for the edit that it undoes.
SELECT coalesce(undone.kind, new.kind) AS kind, coalesce(undone.sku, new.sku) AS sku,
    coalesce(undone.supplier, new.supplier) AS supplier
FROM edits AS new
LEFT JOIN edits AS undone ON new.kind = 'undo' AND undone.edit = new.subject
WHERE new.number > (SELECT coalesce(min(coalesce(last_edit, 0)), 0) FROM plan_steps WHERE date = $day)
