"""Signals from tables of data, as mission planning, loggers and spreadsheets write them."""
