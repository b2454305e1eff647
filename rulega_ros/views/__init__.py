"""What people see: tables, charts and the dashboard's page."""
