"""From an alarm to the checks that it may mean."""
