-- The standing edits that have the id $edit or were saved under that name. Of a freeze, rejection or release only
-- the day's newest counts, so the earlier ones go with it.
WITH named AS (
    FROM edits_on($day) WHERE $edit IN (edit, split_part(edit, '.', 1))
)
SELECT edit, sku, location
FROM edits_on($day)
WHERE edit IN (SELECT edit FROM named)
    OR (kind IN ('freeze', 'reject', 'release') AND (kind, date) IN (SELECT (kind, date) FROM named))
ORDER BY edit
