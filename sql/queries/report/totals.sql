-- The plan's totals and policy. `published_as` is its revision, and NULL as long as it has not been published.
SELECT
    totals.* EXCLUDE (revision),
    rules.policy,
    rules.risk_free_rate,
    if($revision > 0, $revision, (
        SELECT max(publishes_as) FROM plan_verdicts
        WHERE date = $day AND publishes_as IN (SELECT revision FROM published.revisions WHERE date = $day)
    )) AS published_as,
    $revision = 0 AND EXISTS (FROM plan_verdicts WHERE date = $day AND awaits_approval) AS awaits_approval,
    (SELECT max(revision) FROM published.revisions WHERE date = $day) AS last_published
FROM plan.plan_totals AS totals
LEFT JOIN plan.plan_rules AS rules USING (date, revision)
WHERE date = $day AND revision = $revision
