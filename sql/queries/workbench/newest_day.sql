-- The newest day up to $limit whose whole plan is stored.
SELECT max(date)
FROM (
    SELECT date FROM plan_steps WHERE step IN ('position', 'order') GROUP BY date HAVING count(*) = 2
    UNION ALL
    SELECT DISTINCT date FROM published.positions SEMI JOIN published.revisions USING (date, revision)
)
WHERE date <= $limit
