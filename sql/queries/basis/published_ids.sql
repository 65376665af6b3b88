SELECT DISTINCT date AS order_date, order_id FROM published.order_lines WHERE date BETWEEN $since AND $day
