"""Sharing work among threads and among a cluster's jobs."""
