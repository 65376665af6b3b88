-- Whether the item's published line was cancelled.
SELECT EXISTS (FROM published.cancellations WHERE date = $day AND revision = $revision AND sku = $sku)
