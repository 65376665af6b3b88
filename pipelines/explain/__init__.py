"""Why an item got its quantity, read back from the stored plan. The report shows the same figures."""
