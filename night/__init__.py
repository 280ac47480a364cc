"""What is known of one night: its history, log, summary and tables."""
