"""How much a recording may hold. Tables have further limits, in `storage.tables.limits`."""

MOST_FILE_BYTES = 32_000_000_000
MOST_CHANNELS = 1024
MOST_SAMPLES_A_CHANNEL = 2_000_000_000
MOST_EVENTS = 500_000
MOST_TRACES = 20_000
MOST_LOADED_SAMPLES = 50_000_000  # In a format that has to be read whole.
HIGHEST_RATE_HZ = 10_000_000
