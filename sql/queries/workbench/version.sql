-- The newest edit, and all else that makes the day's plan the one that it is.
SELECT (SELECT coalesce(max(edit), '') FROM edits), (SELECT count(*) FROM edits),
    plan_id, lines, held_lines, spend, credit, capital, balance,
    (SELECT count(*) FROM published.revisions), (SELECT count(*) FROM published.cancellations),
    (SELECT list(findings ORDER BY guard) FROM guard_results WHERE date = $day)
FROM plan_totals
WHERE date = $day
