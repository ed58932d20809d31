"""The self-tuning filter (Deng and Li): a constant-gain filter whose gain follows an identified ARMA model."""
