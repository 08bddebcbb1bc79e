"""What people read: the report, the supplier's page, charts, and messages with their translations."""
