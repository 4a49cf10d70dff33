"""A study's history replayed with several methods: what each would have found, and at what cost."""
