-- The edits of quantities and cash for the last day before $day that was planned, which no published plan has seen.
SELECT edit
FROM edits_on($day) AS own
WHERE kind IN ('quantity', 'capital', 'bank_balance')
    AND date = (SELECT max(date) FROM plan.plan_totals WHERE date < $day)
    AND NOT EXISTS (
        FROM published.plan_rules AS rules SEMI JOIN published.revisions USING (date, revision)
        WHERE rules.date = own.date AND rules.last_edit >= own.number
    )
