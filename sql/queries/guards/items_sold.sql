SELECT date, count(*) FROM demand WHERE date BETWEEN $since AND $day AND quantity > 0 GROUP BY date
