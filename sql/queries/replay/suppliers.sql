SELECT DISTINCT supplier FROM products WHERE supplier IS NOT NULL
