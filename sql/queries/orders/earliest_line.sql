-- The day of the oldest published line that was due after $since, or may have been awaited that long.
SELECT min(date)
FROM published.order_lines
SEMI JOIN published.revisions USING (date, revision)
WHERE date <= $day AND due_date + ((due_date - date) // 2)::INTEGER > $since
