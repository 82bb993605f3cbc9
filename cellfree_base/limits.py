"""Fixed limits, all well above real use. docs/operations.md lists them."""

MAX_APS = 8192
MAX_UES = 16384
MAX_ANTENNAS = 512
MAX_SAMPLES = 1_000_000
MAX_NAME_LENGTH = 200
MAX_NESTING = 32
# How many warnings or assumptions an agent may report about its own file, and how long each is.
MAX_REMARKS = 20
MAX_REMARK_LENGTH = 1000

MAX_HEAD_BYTES = 2**16
# Routes that need no token take no body. A small one is read, so that a wrong path gives 404.
MAX_PUBLIC_BODY_BYTES = 2**16
MAX_API_BODY_BYTES = 128 * 2**20
MAX_FRONTHAUL_BODY_BYTES = 2**30
# The total over all public requests in progress. Small bodies do not count.
MAX_HELD_BODY_BYTES = 4 * MAX_API_BODY_BYTES
# How many requests a connection may send before it reads their answers.
MAX_PIPELINED = 64
# A connection is dropped if fewer bytes of a body or an answer move within one timeout.
LEAST_PROGRESS_BYTES = 2**14

# SQLite's limit on one row, which holds a network or its policy.
MAX_RECORD_BYTES = 10**9

# One chunk of an uplink test holds at most this many blocks.
MAX_CHUNK_BLOCKS = 1000

# Gains over the noise, linear. Beyond 200 dB a file or setting is certainly in another unit.
MAX_GAIN = 1e20

# A short body can unpack into many objects, so its values and containers are limited too.
MAX_API_VALUES = 20_000_000
MAX_CONTAINERS = 500_000

# An agent refuses a request that would have one AP draw more complex numbers than this at once.
MAX_AP_ENTRIES = 2**29
