-- The days on which the listed items ended with stock.
SELECT row, (date - $first::DATE)::INTEGER AS day
FROM stock
JOIN wanted ON wanted.sku = stock.sku AND (NOT $separate OR wanted.location = stock.location)
WHERE date BETWEEN $first AND $last AND on_hand > 0
