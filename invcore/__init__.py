"""The mathematics of replenishment: arrays in, arrays out."""
