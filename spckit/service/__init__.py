"""A saved chart in service: which rows of a changing file it has had, and which it judges next."""
