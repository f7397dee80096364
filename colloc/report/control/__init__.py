"""The pictures, the tables and the page of a control result."""
