"""What users call: each workflow joins scoring, search and tags into one result."""
