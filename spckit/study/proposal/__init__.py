"""From a file to a proposed study: guesses at its shape and its chart, tried in turn."""
