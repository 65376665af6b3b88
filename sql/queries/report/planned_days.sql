-- Each day that has a whole plan, newest first: its last published revision, and whether a latest plan is kept.
SELECT date, max(revision) AS revision, bool_or(revision = 0) AS has_latest
FROM (
    SELECT date, revision FROM published.revisions
    UNION ALL
    SELECT date, 0 FROM plan_steps WHERE step = 'order'
)
GROUP BY date
ORDER BY date DESC
