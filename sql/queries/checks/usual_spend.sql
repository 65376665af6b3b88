-- The ideal orders of the four weeks before $day: as published, or else as planned with nothing odd about them.
WITH spent AS (
    SELECT date, arg_max(k_max, revision) AS spend
    FROM published.plan_totals
    SEMI JOIN published.revisions USING (date, revision)
    GROUP BY date
    UNION ALL
    SELECT date, k_max
    FROM plan_totals
    JOIN plan_verdicts USING (date)
    SEMI JOIN (FROM plan_steps WHERE step = 'order') USING (date)
    ANTI JOIN published.revisions USING (date)
    WHERE is_ordinary
)
SELECT count(*), max(spend) FROM spent WHERE date < $day AND date >= $day::DATE - 28 AND spend > 0
