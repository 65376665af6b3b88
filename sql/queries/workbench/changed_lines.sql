-- The last year's published quantities that a person has set, with what the item's stock did while that mattered.
-- `planned` is what Restock had before the day's first edit or, for the table `overrides`, its ideal quantity.
WITH latest AS (
    SELECT date, max(revision) AS revision FROM published.revisions WHERE date > $day::DATE - 365 AND date <= $day GROUP BY date
),
edited AS (
    SELECT date, sku, location, arg_min(planned, edit) AS planned, arg_max(made_by, edit) AS made_by
    FROM edits AS own
    JOIN (FROM published.plan_rules SEMI JOIN latest USING (date, revision)) USING (date)
    WHERE kind IN ('quantity', 'snooze') AND number <= last_edit
        AND edit NOT IN (SELECT subject FROM edits AS undo WHERE kind = 'undo' AND undo.number <= last_edit)
    GROUP BY ALL
),
changed AS (
    SELECT date, sku, location, coalesce(edited.planned, lines.ideal_quantity) AS planned,
        coalesce(lines.quantity, 0) AS sent, coalesce(made_by, 'overrides') AS made_by, due_date
    FROM edited
    FULL JOIN (FROM published.order_lines SEMI JOIN latest USING (date, revision) WHERE reason = 'override') AS lines
        USING (date, sku, location)
),
spans AS (
    SELECT changed.* EXCLUDE (due_date), coalesce(changed.due_date, changed.date + lead_days + 1) AS first_day,
        least($day::DATE, first_day + $longest::INTEGER - 1, (
            SELECT greatest(min(later.due_date) - 1, first_day) + if(count(*) = 0, $longest::INTEGER, 0)
            FROM published.standing_lines AS later
            WHERE later.sku = changed.sku AND later.location = changed.location AND later.date > changed.date
        )) AS last_day
    FROM changed
    JOIN terms USING (sku, location)
    WHERE planned <> sent
),
exports AS (
    SELECT DISTINCT date AS day FROM ingest.coverage WHERE table_name = 'stock' AND rows > 0
),
held AS (
    SELECT date AS day, sku, if($separate, location, '') AS location, sum(on_hand) AS units
    FROM stock WHERE sku IN (SELECT sku FROM spans) AND date >= (SELECT min(first_day) FROM spans) GROUP BY ALL
),
sold AS (
    SELECT date AS day, sku, if($separate, location, '') AS location, sum(quantity) AS units
    FROM demand WHERE sku IN (SELECT sku FROM spans) AND date >= (SELECT min(first_day) FROM spans) GROUP BY ALL
),
course AS (
    SELECT date, sku, location, min(greatest(coalesce(held.units, 0), 0)) AS least_stock,
        count(*) FILTER (coalesce(held.units, 0) <= 0) AS days_out,
        coalesce(sum(sold.units) FILTER (coalesce(held.units, 0) <= 0), 0) AS sold_when_out
    FROM spans
    JOIN exports ON day BETWEEN first_day AND last_day
    LEFT JOIN held USING (day, sku, location)
    LEFT JOIN sold USING (day, sku, location)
    GROUP BY ALL
)
SELECT *, last_day - first_day + 1 AS days FROM spans LEFT JOIN course USING (date, sku, location)
