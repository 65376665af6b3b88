SELECT sku FROM published.cancellations WHERE date = $day AND revision = $revision ORDER BY sku
