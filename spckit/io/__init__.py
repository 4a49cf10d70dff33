"""From a file to a table, and writing files safely."""
