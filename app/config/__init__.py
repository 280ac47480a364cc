"""The TOML file, and the other settings that users keep."""
