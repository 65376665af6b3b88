SELECT * EXCLUDE (date, revision) FROM plan.outlook WHERE date = $day AND revision = $revision ORDER BY week
