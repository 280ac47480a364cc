"""What any part may need of the process that it runs in: the system, threads, the console and errors."""
