"""What outlives a restart: the ledger and the snapshot. `docs/restarts.md` has their bytes."""
