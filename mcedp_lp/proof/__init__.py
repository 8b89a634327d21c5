"""The exact checker, which imports only the vocabulary, and the judge of others' answers."""
