"""The ways into a program. Start at `entry_points`, which finds them, and `driver`, which writes the calls."""
