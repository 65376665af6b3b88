DELETE FROM notices WHERE date = $day AND list_contains($steps, step)
