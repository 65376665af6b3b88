SELECT date, revision FROM published.revisions ORDER BY date, revision
