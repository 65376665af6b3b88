-- The days on which the listed items ended with stock. Bit n of a mask stands for day 64 * block + n from $first.
SELECT row, (date - $first::DATE) // 64 AS block, bit_or(1::UBIGINT << ((date - $first::DATE) % 64)::UBIGINT) AS mask
FROM stock
JOIN wanted ON wanted.sku = stock.sku AND (NOT $separate OR wanted.location = stock.location)
WHERE date BETWEEN $first AND $last AND on_hand > 0
GROUP BY ALL
