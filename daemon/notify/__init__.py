"""Delivery of alarms to Alertmanager, webhooks and Apprise."""
