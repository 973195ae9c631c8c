"""HMM lengths by successive state splitting."""
