SELECT count(*) FROM items WHERE date = $day
