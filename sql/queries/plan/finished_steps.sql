SELECT step, run_id FROM plan_steps WHERE date = $day
