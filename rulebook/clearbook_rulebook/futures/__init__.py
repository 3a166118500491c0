"""FX Rolling Spot futures: perpetual, in whole contracts and settled daily (Chapter II 2.12)."""
