SELECT (SELECT count(*) FROM published.revisions), (SELECT count(*) FROM published.cancellations),
    (SELECT bit_xor(hash(date, revision, state, waiting_on)) FROM published.handovers),
    (SELECT bit_xor(hash(item, sku, location, replaced_by, unit_cost, on_hand)) FROM items WHERE date = $day)
