-- Whether the plan's working tables are still kept.
SELECT EXISTS (FROM plan.positions WHERE date = $day AND revision = $revision)
