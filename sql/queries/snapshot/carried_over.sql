-- The unbroken run of published days before $day whose budget carried over: its first and last day, and what they
-- added to the budget less what their orders cost, before any credit. A delivery is paid while any line is.
WITH days AS (
    SELECT * FROM published.plan_totals SEMI JOIN published.revisions USING (date, revision)
    WHERE date < $day
    QUALIFY revision = max(revision) OVER (PARTITION BY date)
),
run AS (
    FROM days WHERE date > ALL (SELECT date FROM days WHERE accrued IS NULL)
),
paid AS (
    SELECT date, sum(payable) AS payable FROM published.payable_lines SEMI JOIN run USING (date, revision) GROUP BY date
)
SELECT min(date), max(date), coalesce(sum(accrued - if(payable > 0, payable + delivery_cost, 0)), 0)
FROM run
LEFT JOIN paid USING (date)
