SELECT count(DISTINCT sku) FROM demand WHERE date BETWEEN $first AND $last
