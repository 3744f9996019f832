"""From the entries of one person's files to one record, and the account of it."""
