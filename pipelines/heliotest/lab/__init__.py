"""A folder of tests that runs itself: watching, the lab page, alerts and the servers."""
