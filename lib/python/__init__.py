"""Multiuser beam training for mmWave testbeds."""
