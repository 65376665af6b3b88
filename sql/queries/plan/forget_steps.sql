DELETE FROM plan_steps WHERE date = $day AND list_contains($steps, step)
