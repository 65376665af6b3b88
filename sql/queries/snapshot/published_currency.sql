-- The day and currency of the newest published order.
SELECT date, currency
FROM published.plan_totals
SEMI JOIN published.revisions USING (date, revision)
ORDER BY date DESC, revision DESC
LIMIT 1
