-- The lines to follow: those in the states of the day $checkpoint, and those that we have published since.
-- Without a checkpoint they are all of ours that were outstanding on $start. `code` is the item's newest code.
-- On $day itself the ERP may show any revision, so unless $as_list each line has the most that one asked for.
WITH latest AS (
    SELECT date, max(revision) AS revision FROM published.revisions WHERE date <= $day GROUP BY date
),
published_since AS (
    SELECT date AS order_date, sku, location, order_id, supplier, max(quantity) AS quantity,
        arg_max(due_date, revision) AS promised_on
    FROM published.order_lines AS lines
    SEMI JOIN published.revisions USING (date, revision)
    LEFT JOIN published.handovers USING (date, revision)
    WHERE ((date = $day AND NOT $as_list) OR (date, revision) IN (SELECT (date, revision) FROM latest))
        AND (date >= $start OR ($checkpoint::DATE IS NULL AND (due_date > $start OR waiting_on >= $start::DATE - 7)))
    GROUP BY ALL
),
lines AS (
    SELECT * EXCLUDE (revision, date)
    FROM published.line_states
    SEMI JOIN latest USING (date, revision)
    WHERE date = $checkpoint
    UNION ALL BY NAME
    SELECT *, quantity AS unlisted, 0::DOUBLE AS received, '' AS erp_id, false AS is_confirmed, false AS is_taken,
        false AS is_guessed, 0::DOUBLE AS counting_error
    FROM published_since
),
cancelled AS (
    SELECT date, sku, location, coalesce(after_day, date) AS after_day
    FROM published.cancellations
    SEMI JOIN latest USING (date, revision)
)
SELECT
    lines.* EXCLUDE (location),
    coalesce(successor, lines.sku) AS code,
    -- A line from before locations were planned separately must still count somewhere.
    CASE WHEN NOT $separate THEN '' WHEN lines.location <> '' THEN lines.location ELSE coalesce(home, '') END
        AS location,
    coalesce(handovers.state, 'taken') AS handover,
    waiting_on,
    (
        SELECT min(after_day) FROM cancelled
        WHERE cancelled.date = lines.order_date AND cancelled.sku = lines.sku
            AND (cancelled.location IS NULL OR cancelled.location IN (lines.location, '') OR lines.location = '')
    ) AS cancelled_after
FROM lines
LEFT JOIN successors ON successors.sku = lines.sku
LEFT JOIN homes ON homes.sku = coalesce(successor, lines.sku)
LEFT JOIN (FROM published.handovers SEMI JOIN latest USING (date, revision)) AS handovers
    ON handovers.date = lines.order_date
ORDER BY promised_on, order_date, order_id, lines.sku, quantity
