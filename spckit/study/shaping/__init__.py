"""From a study's file to the data that its chart takes: read, filtered, ordered and shaped."""
