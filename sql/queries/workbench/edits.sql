-- Every edit but the undos, the newest first, with its item's name and who has undone it.
SELECT own.* EXCLUDE (lines, number), names.name, undos.undone_by, undos.undone_as
FROM edits AS own
LEFT JOIN (
    SELECT subject AS edit, arg_min(made_by, undo.edit) AS undone_by, min(undo.edit) AS undone_as
    FROM edits AS undo WHERE kind = 'undo' GROUP BY subject
) AS undos USING (edit)
LEFT JOIN (
    SELECT sku, max(name) AS name FROM items WHERE date = $day AND sku IN (SELECT sku FROM edits) GROUP BY sku
) AS names USING (sku)
WHERE own.kind <> 'undo'
ORDER BY own.edit DESC
