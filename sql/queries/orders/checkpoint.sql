-- The newest day up to $latest whose published line states are kept, and rest on no doubtful feed.
SELECT max(date)
FROM (FROM published.revisions QUALIFY revision = max(revision) OVER (PARTITION BY date))
WHERE date <= $latest AND has_line_states AND NOT in_doubt AND coalesce(cancelled_on >= date, true)
