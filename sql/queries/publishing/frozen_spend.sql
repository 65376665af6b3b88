SELECT spend FROM published.plan_totals WHERE date = $day AND revision = $revision
