SELECT item, sku, location FROM items WHERE date = $day ORDER BY item
