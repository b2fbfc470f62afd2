"""XOR-SMOO as the paper states it."""
